// The logger: a Pico 2 and what is wired to it. Times are in nanoseconds unless named seconds.
const fs = require('fs');
const { rp2350js } = require('./cache');
const { ClockChip, Display, FlashChip } = require('./chips');
const { Failure } = require('./failure');
const { FUNCTION, Gpio } = require('./gpio');
const {
  RESET,
  Pwm,
  Watchdog,
  connectI2c,
  replaceFlashWriting,
  shortenBusyWaits,
} = require('./peripherals');
const { PictureHistory } = require('./pictures');
const { toPng } = require('./png');
const { CLOCK_HZ, Processor } = require('./processor');
const { Profiler } = require('./profiler');
const { PERIPHERAL_HZ } = require('./registers');
const { Spi, SpiDma } = require('./spi');
const { Uart, Wire } = require('./uart');
const { UsbSerial } = require('./usb');

// As in hardware/pins.csv.
const PINS = {
  meterRx: 1,
  clockBus: [4, 5],
  displayBus: [10, 11],
  displaySelect: 13,
  flashBus: [16, 18, 19],
  flashSelect: 17,
  usbPower: 24,
};
const BUTTONS = { back: 6, down: 7, up: 8, ok: 9 };
const UART1_RX = { usual: [5, 9, 21, 25], auxiliary: [7, 11, 23, 27] };
const CLOCK_ADDRESS = 0x68;
const BATTERY_PIN_VOLTS = 2.25;

const START_UNIX_S = Date.UTC(2026, 11, 19, 17, 6, 40) / 1e3; // fixed, so that runs can be compared
const LONGEST_BOOT_S = 300;
const QUIET_S = 8;
const LONGEST_SETTLING_S = 120;

class Board {
  /** `program` is the image of the Pico's own flash, and `flash` that of the log's chip. */
  constructor({ program, flash, verbose, slower }) {
    this.slower = slower;
    this.verbose = verbose;
    this.faults = [];
    this.flash = new FlashChip(this, flash);
    this.display = new Display(this, () => this.noteFrame());
    this.i2c = new Map([[CLOCK_ADDRESS, new ClockChip(this, START_UNIX_S)]]);
    this.meter = new Wire(this);
    this.uart1 = new Wire(this);
    this.usb = new UsbSerial();
    this.profiler = new Profiler(this);
    this.drivenPins = new Map([[PINS.usbPower, 1]]);
    this.pictures = new PictureHistory(this.display.pixels);
    this.startedAt = 0;
    this.idleBefore = 0;
    this.start(program, RESET.POWER);
  }

  get now() {
    return this.startedAt + this.mcu.clock.nanos;
  }
  get idleNs() {
    return this.idleBefore + this.processor.idleNs;
  }
  get busyNs() {
    return this.now - this.idleNs;
  }
  get seconds() {
    return this.now / 1e9;
  }
  get unixSeconds() {
    return START_UNIX_S + this.seconds;
  }

  note(text) {
    if (this.verbose) console.error(`[${this.seconds.toFixed(3)}] ${text}`);
  }

  fault(text) {
    this.note(text);
    if (!this.faults.includes(text)) this.faults.push(text);
  }

  start(program, reason) {
    const mcu = (this.mcu = new rp2350js.RP2350({ coreArch: 'arm' }));
    mcu.logger = {
      debug() {},
      info() {},
      warn() {},
      error: (part, text) => this.fault(`emulator: ${part}: ${text}`),
    };
    mcu.flash.fill(255).set(program);
    mcu.clkSys = CLOCK_HZ;
    mcu.clkPeri = PERIPHERAL_HZ;
    mcu.reset();
    mcu.adc.channelValues[0] = Math.round((BATTERY_PIN_VOLTS / 3.3) * 4095);

    this.processor = new Processor(mcu, this.slower);
    replaceFlashWriting(this.processor);
    shortenBusyWaits(this.processor);
    this.watchdog = new Watchdog(mcu, reason, this.watchdog);
    this.pwm = new Pwm(mcu);
    this.connectParts();
    this.profiler.attach(this.processor, this.meter.uart);
    this.mainScreenAt = null;
  }

  connectParts() {
    const { mcu, processor, flash, display } = this;
    const gpio = (this.gpio = new Gpio(mcu, this.drivenPins, () => {
      flash.select(!gpio.output(PINS.flashSelect, 1));
      display.select(Boolean(gpio.output(PINS.displaySelect, 0)));
    }));
    processor.onGpioInstruction = gpio.execute.bind(gpio);

    const spiTo = (chip, pins) => (byte) =>
      chip.selected && gpio.has(FUNCTION.SPI, ...pins) ? chip.exchange(byte) : 0;
    new SpiDma(processor, [
      new Spi(processor, 0, spiTo(flash, PINS.flashBus)),
      new Spi(processor, 1, spiTo(display, PINS.displayBus)),
    ]);
    connectI2c(processor, (address) =>
      gpio.has(FUNCTION.I2C, ...PINS.clockBus) ? this.i2c.get(address) : undefined,
    );

    const anyPinHas = (pinFunction, pins) => pins.some((pin) => gpio.has(pinFunction, pin));
    new Uart(this, 0, this.meter, () => gpio.has(FUNCTION.UART, PINS.meterRx));
    new Uart(
      this,
      1,
      this.uart1,
      () =>
        anyPinHas(FUNCTION.UART, UART1_RX.usual) ||
        anyPinHas(FUNCTION.UART_AUX, UART1_RX.auxiliary),
    );
    this.usb.plugInto(mcu);
  }

  /** With no reason, a power cut. A write that the flash chip has begun is finished. */
  restart(reason = RESET.POWER) {
    if (reason === RESET.WATCHDOG) this.fault(`the watchdog bit in ${this.profiler.trace()}`);
    else this.note('restart');
    [this.startedAt, this.idleBefore] = [this.now, this.idleNs];
    this.start(this.mcu.flash, reason);
  }

  /** Runs for `seconds`, or until `done` says so. Gives whether it did. */
  run(seconds, done) {
    const end = this.now + seconds * 1e9;
    while (this.now < end) {
      if (done?.()) return true;
      if (this.watchdog.resetDue) this.restart(this.watchdog.resetDue);
      this.usb.deliver();
      this.processor.advance(end - this.now);
    }
    return false;
  }

  noteFrame() {
    this.onFrame?.();
    if (this.profiler.inEventLoop) this.mainScreenAt = this.now;
    if (!this.pictures.addIfNew(this.display.pixels)) return;
    this.newPicture = { at: this.now, idleNs: this.idleNs };
    this.note('a new picture');
  }

  /** Runs until the event loop has drawn and has nothing to do. Gives the seconds to that picture. */
  boot() {
    const ready = () =>
      this.mainScreenAt && this.processor.asleep && this.profiler.waitingForEvents;
    const atPrompt = () => this.processor.asleep && this.usb.console.endsWith('>>> ');
    this.run(LONGEST_BOOT_S, () => ready() || atPrompt());
    if (!ready()) {
      this.usb.write('\r'); // which flushes a traceback from before USB was up
      this.run(0.1);
      throw new Failure(
        [
          `No main screen after ${this.seconds.toFixed(1)} s.`,
          ...this.faults,
          this.profiler.trace(),
          this.usb.console,
        ]
          .filter(Boolean)
          .join('\n'),
      );
    }
    return (this.mainScreenAt - this.startedAt) / 1e9;
  }

  /** Runs until it has slept for QUIET_S since a new picture. Gives the seconds to that, or null. */
  settle() {
    const from = this.now;
    this.pictures = new PictureHistory(this.display.pixels);
    this.newPicture = { at: from, idleNs: this.idleNs };
    const quiet = () => this.idleNs - this.newPicture.idleNs >= QUIET_S * 1e9;
    return this.run(LONGEST_SETTLING_S, quiet) ? (this.newPicture.at - from) / 1e9 : null;
  }

  /** Holds a pin at 0 or 1, or with null lets it go. */
  drive(pin, level) {
    this.gpio.drive(pin, level);
  }

  press(button, heldSeconds = 0.15, afterSeconds = 0.6) {
    if (!(button in BUTTONS))
      throw new Failure(`The buttons are ${Object.keys(BUTTONS).join(', ')}, not ${button}.`);
    this.drive(BUTTONS[button], 0);
    this.run(heldSeconds);
    this.drive(BUTTONS[button], null);
    this.run(afterSeconds);
  }

  saveScreen(file) {
    fs.writeFileSync(file, toPng(this.display));
  }
  saveFlash(file) {
    fs.writeFileSync(file, this.flash.memory);
  }
}

module.exports = { Board };
