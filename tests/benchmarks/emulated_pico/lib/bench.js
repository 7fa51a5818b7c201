// What every scenario does before and after its own part.
const fs = require('fs');
const os = require('os');
const path = require('path');
const { Board } = require('./board');
const { FLASH_BYTES } = require('./chips');
const { Failure } = require('./failure');
const gravlog = require('./gravlog');
const { positive, readInput } = require('./options');
const { Report } = require('./report');

const AFTER_SETTINGS_S = 1.2;

const newFolder = (prefix) => fs.mkdtempSync(path.join(os.tmpdir(), prefix));

class Bench {
  constructor(options) {
    this.options = options;
    this.report = new Report();
    this.scratch = newFolder('emulated-pico-scratch-');
    process.on('exit', () => fs.rmSync(this.scratch, { recursive: true, force: true }));

    const flash = options.flash && readInput(options.flash);
    if (flash && flash.length !== FLASH_BYTES)
      throw new Failure(
        `${options.flash} is no image of the chip: it must have ${FLASH_BYTES} bytes.`,
      );
    const program = options.bare
      ? gravlog.bareProgram()
      : gravlog.installedProgram(this.scratch, options.firmware);
    const slower = positive(options, 'slower', 1);
    this.board = new Board({ program, flash, verbose: options.verbose, slower });
    this.board.gravlog = (...args) => this.gravlog(args);
    if (options.uart1) {
      this.board.uart1.repeat(
        readInput(options.uart1),
        positive(options, 'uart1-baud', 9600),
        positive(options, 'uart1-every', 1),
      );
    }
  }

  /** A path for a result that was given none. It outlasts the run. */
  kept(name) {
    this.results ??= newFolder('emulated-pico-');
    return path.join(this.results, name);
  }

  gravlog(args, how) {
    return gravlog.runAgainst(this.board, this.scratch, args, how);
  }

  /** Applies --set, --press and --script, in that order. */
  async prepare() {
    const { board, options } = this;
    if (options.set) {
      const { status, output } = await this.gravlog(['logger', 'settings', ...options.set]);
      if (status) throw new Failure(`gravlog logger settings failed:\n${output}`);
      board.run(AFTER_SETTINGS_S);
    }
    for (const press of options.press?.split(',') ?? []) {
      const [button, seconds] = press.split(':');
      board.press(button, Number(seconds) || undefined);
    }
    if (options.script) {
      const result = await require(path.resolve(options.script))(board);
      if (result !== undefined) this.report.add('script', 'the script gave', result, 6);
    }
  }

  saveScreen() {
    const file = this.options.screen ?? this.kept('screen.png');
    this.board.saveScreen(file);
    this.report.add('screen', 'screen', file);
  }

  finish() {
    const { board, options, report } = this;
    if (options.save) board.saveFlash(options.save);
    if (options.uart1)
      report.add('uart1_lost_bytes', 'UART 1 bytes lost to overflow', board.uart1.lostBytes);
    if (board.usb.console) console.error(`The board printed:\n${board.usb.console}`);
    report.add('faults', 'faults', board.faults);
    report.finish();
  }
}

module.exports = { Bench };
