// The logger's chips, written from their data sheets and not from the project's simulator.

const FLASH_BYTES = 16 << 20;
const FLASH_ERASE_NS = 45e6; // typical times, not the longest
const FLASH_PROGRAM_NS = 0.4e6;
const [PAGE_BYTES, SECTOR_BYTES] = [256, 4096];
const [PROGRAM, READ, STATUS, WRITE_ENABLE, ERASE, IDENTIFY, WAKE] = [
  0x02, 0x03, 0x05, 0x06, 0x20, 0x9f, 0xab,
];
const IDENTITY = [0xef, 0x40, 0x18];
const [BUSY, WRITABLE] = [1, 2];

/** A chip that acts on the bytes it got, once its select line is released. */
class SpiChip {
  constructor(board) {
    this.board = board;
    this.selected = false;
    this.message = [];
  }

  select(selected) {
    if (selected === this.selected) return;
    this.selected = selected;
    if (!selected && this.message.length) this.finish(this.message);
    this.message = [];
  }
}

/** The W25Q128 that holds the logs. */
class FlashChip extends SpiChip {
  constructor(board, image) {
    super(board);
    this.memory = Buffer.alloc(FLASH_BYTES, 255);
    image?.copy(this.memory);
    this.address = 0;
    this.busyUntil = 0;
    this.writable = false;
  }

  get busy() {
    return this.board.now < this.busyUntil;
  }

  exchange(byte) {
    const { message } = this;
    const [command] = message;
    if (command === READ && message.length >= 4 && !this.busy)
      return this.memory[this.address++ % FLASH_BYTES];
    message.push(byte);
    if (message.length === 4) this.address = (message[1] << 16) | (message[2] << 8) | byte;
    if (command === STATUS) return this.busy ? BUSY | WRITABLE : this.writable * WRITABLE;
    if (command === IDENTIFY && !this.busy) return IDENTITY[message.length - 2] ?? 255;
    return 255;
  }

  finish(message) {
    const [command] = message;
    if (command === STATUS) return;
    if (this.busy) {
      this.board.fault(`flash command 0x${command.toString(16)} while the chip is busy`);
    } else if (command === WRITE_ENABLE && message.length === 1) {
      this.writable = true;
    } else if (command === PROGRAM && this.writable && message.length > 4) {
      const page = this.address & -PAGE_BYTES;
      message.slice(4).forEach((byte, i) => {
        this.memory[page + ((this.address + i) % PAGE_BYTES)] &= byte;
      });
      this.work(FLASH_PROGRAM_NS);
    } else if (command === ERASE && this.writable && message.length === 4) {
      const sector = this.address & -SECTOR_BYTES;
      this.memory.fill(255, sector, sector + SECTOR_BYTES);
      this.work(FLASH_ERASE_NS);
    } else if (![READ, IDENTIFY, WAKE].includes(command)) {
      this.board.fault(`flash command 0x${command.toString(16)} is malformed or not modelled`);
    }
  }

  work(ns) {
    this.writable = false;
    this.busyUntil = this.board.now + ns * this.board.slower;
  }
}

const [WIDTH, HEIGHT, ROW_BYTES] = [400, 240, 50];
const LINE_BYTES = ROW_BYTES + 2; // with its number before, and padding after
const WRITE_LINES = 0x80;

function reversed(byte) {
  let result = 0;
  for (let bit = 0; bit < 8; bit++) result |= ((byte >> bit) & 1) << (7 - bit);
  return result;
}

/** The Sharp memory LCD. A set bit is a white pixel. */
class Display extends SpiChip {
  constructor(board, onFrame) {
    super(board);
    Object.assign(this, { onFrame, width: WIDTH, height: HEIGHT });
    this.pixels = Buffer.alloc(HEIGHT * ROW_BYTES, 0x55);
  }

  exchange(byte) {
    this.message.push(byte);
    return 0;
  }

  finish(message) {
    if (!(message[0] & WRITE_LINES) || (message.length - 2) % LINE_BYTES) {
      return this.board.fault('a display command is malformed or not modelled');
    }
    for (let at = 1; at + LINE_BYTES < message.length; at += LINE_BYTES) {
      const line = reversed(message[at]);
      if (line < 1 || line > HEIGHT) return this.board.fault(`the display has no line ${line}`);
      this.pixels.set(message.slice(at + 1, at + 1 + ROW_BYTES), ROW_BYTES * (line - 1));
    }
    this.onFrame();
  }
}

const [SECONDS, YEAR, CLOCK_CONTROL, CLOCK_STATUS, CLOCK_REGISTERS] = [0, 6, 14, 15, 19];
const [CLEAR_ONLY_FLAGS, OUTPUT_32KHZ] = [0x83, 0x08];
const toBcd = (number) => (Math.floor(number / 10) << 4) | (number % 10);
const fromBcd = (byte) => (byte >> 4) * 10 + (byte & 15);

/** The DS3231, already set. */
class ClockChip {
  constructor(board, unixSeconds) {
    this.board = board;
    this.setTo = unixSeconds;
    this.setAt = 0;
    this.registers = Buffer.alloc(CLOCK_REGISTERS);
    this.registers[CLOCK_CONTROL] = 0x1c;
    this.registers[CLOCK_STATUS] = OUTPUT_32KHZ;
    this.pointer = 0;
  }

  start() {
    this.expectsPointer = true;
    const date = new Date((this.setTo + Math.floor((this.board.now - this.setAt) / 1e9)) * 1e3);
    const time = [date.getUTCSeconds(), date.getUTCMinutes(), date.getUTCHours()];
    const day = [date.getUTCDay() + 1, date.getUTCDate(), date.getUTCMonth() + 1];
    this.registers.set([...time, ...day, date.getUTCFullYear() % 100].map(toBcd));
  }

  write(byte) {
    const { registers, pointer } = this;
    if (this.expectsPointer) {
      this.expectsPointer = false;
      this.pointer = byte;
      return;
    }
    const writable =
      pointer === CLOCK_STATUS ? OUTPUT_32KHZ | (registers[pointer] & CLEAR_ONLY_FLAGS) : 255;
    registers[pointer] = byte & writable;
    if (pointer === SECONDS) this.setAt = this.board.now;
    if (pointer === YEAR) {
      const [second, minute, hour, , day, month, year] = [...registers].map(fromBcd);
      this.setTo = Date.UTC(2000 + year, month - 1, day, hour, minute, second) / 1e3;
    }
    this.pointer = (pointer + 1) % CLOCK_REGISTERS;
  }

  read() {
    const byte = this.registers[this.pointer];
    this.pointer = (this.pointer + 1) % CLOCK_REGISTERS;
    return byte;
  }
}

module.exports = { FlashChip, Display, ClockChip, FLASH_BYTES, FLASH_ERASE_NS, FLASH_PROGRAM_NS };
