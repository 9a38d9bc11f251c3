import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const script = fileURLToPath(new URL('load.lua', import.meta.url));
let serial = 0;

/**
 * Loads `url` with `calls`, each `[method, ...params]`, and rejects unless every answer holds `expected`. In a call,
 * `<serial>` becomes 12 hex digits that no other request has. `callers` is how many addresses they seem to come from.
 */
export function wrk(url, { calls, expected, seconds = 1, connections = 64, callers = 0, pauseMs = 0 }) {
  const bodies = calls.map(([method, ...params]) => JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }));
  const options = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '60s', '-s', script];
  const running = promisify(execFile)('wrk', [...options, url, '--', expected, callers, serial, pauseMs, ...bodies]);
  const report = running.then(({ stdout }) => {
    const [, json, example] = /^(\{"requests".*)\n(.*)/m.exec(stdout);
    const figures = JSON.parse(json);
    // Those in flight at the end were sent and not counted.
    serial += figures.requests + connections + 1;
    if (figures.requests === 0) throw new Error(`no answer within ${seconds} s`);
    if (figures.wrong > 0) throw new Error(`${figures.wrong} of ${figures.requests} requests failed: ${example}`);
    return figures;
  });
  return Object.assign(report, { stop: () => running.child.kill('SIGINT') });
}

/** Measures `work`, while another process sends `call` every 5 ms. `maxMs` is the longest that one of those took. */
export async function besideSmallRequests(server, work, call = ['eth_chainId']) {
  const small = wrk(server.url, { calls: [call], expected: '"result"', connections: 1, pauseMs: 5, seconds: 120 });
  try {
    await sleep(300);
    const sample = await server.measure(work);
    small.stop();
    return { ...sample, ...(await small) };
  } finally {
    small.stop();
    await small.catch(() => undefined);
  }
}
