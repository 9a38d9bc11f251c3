import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../support/free-port.js';
import { rpcClient } from '../support/rpc-client.js';

const START_WITHIN_MS = 120_000;
const STOP_WITHIN_MS = 15_000;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** Empty if the process or thread has ended. */
function readProc(path) {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

/** The processes of a group, so that a command may be a script that starts the server. */
const membersOf = (group) =>
  readdirSync('/proc').filter(
    (pid) => /^\d+$/.test(pid) && readProc(`${pid}/stat`).split(') ').at(-1).split(' ')[2] === String(group),
  );

/** Runs a shell command that serves on SERVER_PORT, with a client's methods and what Linux knows of its costs. */
export async function startServer(command, { env, cwd } = {}) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const client = rpcClient(url);
  const startedMs = performance.now();
  const child = spawn('bash', ['-c', command], {
    cwd,
    env: { PATH: process.env.PATH, ...env, SERVER_PORT: String(port) },
    stdio: ['ignore', 'ignore', 'inherit'],
    detached: true,
  });
  const exited = once(child, 'exit');
  const running = () => child.exitCode === null && child.signalCode === null;
  const signal = (name) => membersOf(child.pid).length > 0 && process.kill(-child.pid, name);
  const kill = () => signal('SIGKILL');
  process.on('exit', kill);

  async function close() {
    await client.close();
    signal('SIGTERM');
    await Promise.race([exited, sleep(STOP_WITHIN_MS, undefined, { ref: false })]);
    kill();
    process.off('exit', kill);
  }

  while ((await client.http('/health/liveness').catch(() => undefined))?.status !== 200) {
    if (!running() || performance.now() - startedMs > START_WITHIN_MS) {
      await close();
      throw new Error(`it did not come up: ${command}`);
    }
    await sleep(5);
  }
  const startMs = performance.now() - startedMs;
  const pids = membersOf(child.pid);
  const threadsOf = (pid) => readdirSync(`/proc/${pid}/task`).map((tid) => `${pid}/task/${tid}`);
  const megabytes = (field) =>
    (sum(pids.map((pid) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readProc(`${pid}/status`))?.[1] ?? 0))) *
      1024) /
    1e6;
  /** User and system time of every thread, the garbage collector's and the compiler's too. */
  const cpuMsOf = (pid) =>
    sum(threadsOf(pid).map((thread) => Number(readProc(`${thread}/schedstat`).split(' ')[0]))) / 1e6;
  const cpuMs = () => sum(pids.map(cpuMsOf));

  return {
    ...client,
    url,
    startMs,
    cpuMs,
    cpuMsByProcess: () => pids.map(cpuMsOf),
    residentMb: () => megabytes('VmRSS'),
    /** What `work` gives, with its time, the server's CPU time, and how far the server's memory rose. */
    async measure(work) {
      // This resets the peak.
      for (const pid of pids) writeFileSync(`/proc/${pid}/clear_refs`, '5');
      const before = { mb: megabytes('VmRSS'), cpuMs: cpuMs(), ms: performance.now() };
      const result = await work();
      const ms = performance.now() - before.ms;
      return { result, ms, cpuMs: cpuMs() - before.cpuMs, grownMb: megabytes('VmHWM') - before.mb };
    },
    close,
  };
}
