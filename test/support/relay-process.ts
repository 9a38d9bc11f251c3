import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { freePort } from './free-port.js';
import { settingsFor, untilReady } from './relay.js';
import { rpcClient } from './rpc-client.js';
import { until } from './until.js';

export const BUILT_COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Runs the `hbar-relay` command as it is built. It inherits no settings. */
export function spawnCommand(args, { env = {}, cwd = tmpdir() } = {}) {
  const child = spawn(process.execPath, [BUILT_COMMAND, ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      if (process.env.TEST_LOGS) process.stderr.write(chunk);
      output[name] += chunk;
    });
  }
  const exited = once(child, 'close').then(([code]) => code);
  return {
    child,
    output,
    /** Resolves with the exit code. */
    exited,
    close() {
      child.kill('SIGKILL');
      return exited;
    },
  };
}

/** A relay in a process of its own, with a client's methods. `close` is kill -9. */
export async function spawnRelay(devnet, settings = {}, { ready = true } = {}) {
  const port = settings.SERVER_PORT ?? (await freePort());
  // Before any node has seen a transaction there is no spending to wait for, so save the test those seconds.
  const isUnused = devnet.controls?.nodes.every((node) => node.submissions().length === 0);
  const defaults = { ...settingsFor(devnet), ...(isUnused && { HBAR_WAIT_FOR_MIRROR: 'false' }) };
  const command = spawnCommand(['serve'], { env: { ...defaults, ...settings, SERVER_PORT: String(port) } });
  const url = `http://127.0.0.1:${port}`;
  const client = rpcClient(url);
  const close = () => command.close().finally(() => client.close());
  try {
    await until(async () => command.child.exitCode !== null || (await client.http('/health/liveness')), 60_000);
    if (command.child.exitCode !== null) throw new Error(`The relay exited: ${command.output.stderr}`);
    if (ready) await untilReady(client);
  } catch (error) {
    await close();
    throw error;
  }
  return { ...command, ...client, url, port, close };
}
