// The gravlog command, which is all that this tool knows of the project's code.
const { spawn, spawnSync, execFileSync } = require('child_process');
const fs = require('fs');
const path = require('path');
const { setImmediate: nextTurn, setTimeout: sleepMs } = require('timers/promises');
const { inCache } = require('./cache');
const { Failure } = require('./failure');

const GRAVLOG = process.env.GRAVLOG || 'gravlog';
const FILESYSTEM = { start: 1 << 20, blockBytes: 4096, blocks: 768 }; // MicroPython's, on a Pico 2
const SLICE_NS = 2e6;

function notFound(error) {
  return new Failure(`Cannot run ${GRAVLOG} (${error.code}). Put it on PATH, or set GRAVLOG.`);
}

function runAlone(args) {
  const result = spawnSync(GRAVLOG, args, { encoding: 'utf8', maxBuffer: Infinity });
  if (result.error) throw notFound(result.error);
  return result;
}

/** The Pico's own flash as a new board has it, once MicroPython is on it. */
function bareProgram() {
  return fs.readFileSync(inCache('micropython.bin'));
}

/** The same with the firmware installed: gravlog's own, or the files in `folder`. */
function installedProgram(scratch, folder) {
  if (!folder) {
    folder = path.join(scratch, 'firmware');
    const { status, stderr } = runAlone(['logger', 'install', '-o', folder]);
    if (status) throw new Failure(`gravlog logger install failed:\n${stderr}`);
  }
  const image = path.join(scratch, 'filesystem.img');
  execFileSync(inCache('venv/bin/littlefs-python'), [
    'create',
    `--block-size=${FILESYSTEM.blockBytes}`,
    `--block-count=${FILESYSTEM.blocks}`,
    folder,
    image,
  ]);
  const program = Buffer.alloc(FILESYSTEM.start, 255);
  bareProgram().copy(program);
  return Buffer.concat([program, fs.readFileSync(image)]);
}

/** The number of readings in a folder of downloads, and gravlog's complaint if it lists none. */
function countReadings(folder) {
  const { status, stdout, stderr } = runAlone(['readings', folder]);
  if (status) return { count: 0, complaint: stderr.trim() };
  return { count: stdout.trim().split('\n').length - 1 };
}

/** Runs the board until `finished`, never ahead of this computer's clock and never catching up. */
async function keepPace(board, clockFile, finished) {
  const wallNs = () => performance.now() * 1e6;
  let offset = wallNs() - board.now;
  while (!finished()) {
    offset = Math.max(offset, wallNs() - board.now - SLICE_NS);
    const behindNs = wallNs() - offset - board.now;
    board.run(behindNs / 1e9);
    publishTime(board, clockFile);
    await (board.processor.asleep ? sleepMs(1) : nextTurn());
  }
}

function publishTime(board, clockFile) {
  fs.writeSync(clockFile, Float64Array.of(board.unixSeconds), 0, 8, 0);
}

async function openPty(port) {
  const socat = spawn('socat', [`PTY,link=${port},raw,echo=0`, 'STDIO'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  let ended = false;
  socat.on('error', () => (ended = true)).on('exit', () => (ended = true));
  while (!fs.existsSync(port)) {
    if (ended) throw new Failure('socat could not open a pty.');
    await sleepMs(10);
  }
  return socat;
}

/**
 * Runs `gravlog ARGS --port PTY` against the board. Its `seconds` are the board's, from the first
 * byte that the command sends until it exits. Of those, `answeringSeconds` lie between its
 * `requests` and the ends of their replies, and so do not depend on how busy this computer is.
 */
async function runAgainst(board, scratch, args, { show = false } = {}) {
  const folder = fs.mkdtempSync(path.join(scratch, 'host-'));
  const [port, clock] = [path.join(folder, 'tty'), path.join(folder, 'clock')];
  fs.copyFileSync(path.join(__dirname, 'host_clock.py'), path.join(folder, 'sitecustomize.py'));
  const clockFile = fs.openSync(clock, 'w');
  publishTime(board, clockFile);

  const socat = await openPty(port);
  let [firstByteAt, lastAt, requests, answeringSeconds] = [undefined, 0, 0, 0];
  socat.stdout.on('data', (data) => {
    firstByteAt ??= board.seconds;
    [lastAt, requests] = [board.seconds, requests + 1];
    board.usb.write(data);
  });
  board.usb.onData = (data) => {
    answeringSeconds += board.seconds - lastAt;
    lastAt = board.seconds;
    socat.stdin.write(data);
  };

  const PYTHONPATH = [folder, process.env.PYTHONPATH].filter(Boolean).join(path.delimiter);
  const command = spawn(GRAVLOG, [...args, '--port', port], {
    env: { ...process.env, PYTHONPATH, EMULATED_PICO_CLOCK: clock },
    stdio: show ? 'inherit' : ['ignore', 'pipe', 'pipe'],
  });
  let [status, failure, output] = [null, null, ''];
  command.on('error', (error) => (failure = notFound(error)));
  command.on('close', (code) => (status = code ?? 1));
  for (const stream of [command.stdout, command.stderr])
    stream?.on('data', (text) => (output += text));

  try {
    await keepPace(board, clockFile, () => status !== null || failure);
  } finally {
    board.usb.onData = null;
    command.kill();
    socat.kill();
    fs.closeSync(clockFile);
  }
  if (failure) throw failure;
  if (!fs.existsSync(`${clock}.followed`))
    board.fault("gravlog ignored PYTHONPATH, so its timeouts were on this computer's clock");
  const seconds = board.seconds - (firstByteAt ?? board.seconds);
  return { status, output, seconds, requests, answeringSeconds };
}

module.exports = { bareProgram, installedProgram, countReadings, runAgainst };
