// Core 0: the fast path in native/, rp2350js for what that hands back, and traps on addresses.
const { fastPath } = require('./cache');
const { functionAt } = require('./symbols');

const CLOCK_HZ = 150e6;
const INTERRUPT_CYCLES = 24;
const LONGEST_BURST_CYCLES = 3e6;
const [LR, PC] = [14, 15];

// The words of `exchange` in native/addon.c, and its reasons to stop.
const [XPSR, PRIMASK, LOWEST_SP, BUDGET, SKIP_TRAP, PENDING, CYCLES, INSTRUCTIONS, REASON] =
  Array(9).keys();
const [BUDGET_SPENT, TRAP] = [0, 2];

class Processor {
  constructor(mcu, slower) {
    this.mcu = mcu;
    this.cycleNs = (slower * 1e9) / CLOCK_HZ;
    this.core = mcu.core[0];
    this.registers = this.core.regs.r;
    this.idleNs = 0;
    this.stallNs = 0;
    this.onGpioInstruction = null;
    this.trapped = new Uint8Array(0x100000);
    this.traps = new Map();
    this.trapDone = false;
    this.exchange = new Uint32Array(9);
    this.exchange[LOWEST_SP] = ~0;
    this.correctInterrupts();
    fastPath.bind(
      this.registers,
      this.core.regs.s,
      mcu.sram,
      mcu.flash,
      this.trapped,
      this.exchange,
    );
  }

  get asleep() {
    return this.core.waiting;
  }
  get returnAddress() {
    return this.registers[LR] & ~1;
  }
  get lowestStackPointer() {
    return this.exchange[LOWEST_SP];
  }

  /** Makes the current instruction last longer, in place of a wait for a peripheral. */
  stall(ns) {
    this.stallNs += ns;
  }

  /** Calls `handler` before the instruction at `address`. */
  trap(address, handler) {
    const inRam = address >>> 28 === 2;
    this.trapped[(inRam ? 0x80000 : 0) + ((address & 0xfffff) >> 1)] = 1;
    this.traps.set(address & ~1, handler);
  }

  /** Calls `handler` with the arguments, in place of the C function at `address`. */
  replace(address, handler) {
    this.trap(address, () => {
      handler(...this.registers.subarray(0, 4));
      this.registers[PC] = this.returnAddress;
    });
  }

  /** Makes interrupt lines level-sensitive, and lets them end a WFE as SEVONPEND does. */
  correctInterrupts() {
    const { core } = this;
    const levels = new Uint8Array(64);
    this.mcu.setInterrupt = (irq, level) => {
      if (level && !levels[irq]) {
        core.eventRegistered = true;
        core.waiting = false;
      }
      levels[irq] = level;
      core.setInterrupt(irq, level);
    };

    const FLOAT_CONTEXT_ACTIVE = 4;
    const enter = core.exceptionEntry.bind(core);
    core.exceptionEntry = (number) => {
      if (number >= 3 && number <= 7) {
        throw new Error(`Processor fault ${number} in ${functionAt(core.currentInstrAddr)}`);
      }
      core.regs.control &= ~FLOAT_CONTEXT_ACTIVE; // no handler in C uses the FPU
      enter(number);
    };

    const leave = core.exceptionReturn.bind(core);
    core.exceptionReturn = (value) => {
      const irq = core.regs.ipsr - 16;
      leave(value);
      if (irq >= 0 && levels[irq]) core.setInterrupt(irq, true);
    };
  }

  /** Runs until something happens, or for about `limitNs`. */
  advance(limitNs) {
    const { core } = this;
    const { clock } = this.mcu;
    const ns = Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : 1e9, limitNs);
    if (core.waiting) {
      this.idleNs += ns;
      clock.tick(ns + 1);
      return;
    }
    if (core.interruptsUpdated && core.checkForInterrupts()) {
      this.trapDone = false;
      clock.tick(INTERRUPT_CYCLES * this.cycleNs);
      return;
    }
    const reason = this.runFast(ns);
    if (reason === BUDGET_SPENT || core.interruptsUpdated) return;
    if (reason === TRAP) {
      const pc = this.registers[PC];
      this.traps.get(pc)();
      this.trapDone = this.registers[PC] === pc;
    } else {
      this.runOneSlowly();
    }
  }

  runFast(ns) {
    const { exchange } = this;
    const { regs } = this.core;
    const { nvicPending, nvicEnabled, pendingPendSV } = this.core.ppb();
    exchange[XPSR] = regs.xpsr;
    exchange[PRIMASK] = regs.primask;
    exchange[BUDGET] = Math.min(ns / this.cycleNs + 1, LONGEST_BURST_CYCLES);
    exchange[SKIP_TRAP] = this.trapDone;
    exchange[PENDING] =
      (nvicPending[0] & nvicEnabled[0]) | (nvicPending[1] & nvicEnabled[1]) | pendingPendSV;
    fastPath.run();
    regs.primask = exchange[PRIMASK];
    regs.xpsr = exchange[XPSR];
    if (exchange[INSTRUCTIONS]) this.trapDone = false;
    this.mcu.clock.tick(exchange[CYCLES] * this.cycleNs);
    return exchange[REASON];
  }

  runOneSlowly() {
    const { core, mcu } = this;
    const pc = this.registers[PC];
    const op = mcu.readUint16(pc);
    const forCoprocessor0 = (op & 0xfc00) === 0xec00 && !(mcu.readUint16(pc + 2) & 0xf00);
    let cycles = 1;
    if (forCoprocessor0) {
      const it = core.regs.itState;
      if (it) core.regs.itState = it & 7 ? (it & 0xe0) | ((it << 1) & 31) : 0;
      this.onGpioInstruction(op, mcu.readUint16(pc + 2), this.registers);
      this.registers[PC] += 4;
    } else {
      cycles = core.executeInstruction();
      const mayUnmask = op === 0xb662 || (op & 0xfff0) === 0xf380; // CPSIE, MSR
      if (mayUnmask) core.interruptsUpdated = true;
    }
    const ns = cycles * this.cycleNs + this.stallNs;
    this.stallNs = 0;
    this.trapDone = false;
    mcu.clock.tick(ns);
  }

  where() {
    return functionAt(this.registers[PC]);
  }
}

module.exports = { Processor, CLOCK_HZ };
