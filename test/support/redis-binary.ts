import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const cache = fileURLToPath(new URL('../../node_modules/.cache/', import.meta.url));
const unpacked = join(cache, 'redis');

const runs = ({ command, env }) => spawnSync(command, ['--version'], { env }).status === 0;

function inFolder(root) {
  const lib = join(root, 'usr/lib');
  const libraries = existsSync(lib) ? readdirSync(lib).map((name) => join(lib, name)) : [];
  return { command: join(root, 'usr/bin/redis-server'), env: { LD_LIBRARY_PATH: libraries.join(':') } };
}

/** Downloads the distribution's Redis packages and unpacks them. apt gets its own folders, so it needs no root. */
function unpack() {
  mkdirSync(cache, { recursive: true });
  const work = mkdtempSync(join(cache, 'apt-'));
  try {
    for (const folder of ['lists/partial', 'cache/archives/partial'])
      mkdirSync(join(work, folder), { recursive: true });
    const options = [
      '-o',
      `Dir::State::Lists=${work}/lists`,
      '-o',
      `Dir::Cache=${work}/cache`,
      '-o',
      'Debug::NoLocking=1',
    ];
    const apt = (...args) => execFileSync('apt-get', [...options, ...args], { cwd: work, stdio: 'pipe' }).toString();
    apt('update');
    const missing = apt('--simulate', '--no-install-recommends', 'install', 'redis-server').match(/(?<=^Inst )\S+/gm);
    apt('download', ...new Set(['redis-server', 'redis-tools', ...(missing ?? [])]));
    for (const file of readdirSync(work).filter((name) => name.endsWith('.deb'))) {
      execFileSync('dpkg', ['-x', file, 'root'], { cwd: work });
    }
    renameSync(join(work, 'root'), unpacked);
  } catch {
    // The machine is not Debian, is offline, or a parallel test unpacked Redis first. The caller checks for a binary.
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** Finds a Redis server program without installing one. TEST_REDIS_SERVER can name another, such as valkey-server. */
export function installedRedis() {
  const { TEST_REDIS_SERVER: command } = process.env;
  if (command) {
    const chosen = { command, env: process.env };
    if (!runs(chosen)) throw new Error(`TEST_REDIS_SERVER is ${command}, which cannot be run.`);
    return chosen;
  }
  return [{ command: 'redis-server', env: process.env }, inFolder(unpacked)].find(runs);
}

/** A redis-server that runs here, as `{ command, env }`. */
export function redisBinary() {
  if (!installedRedis()) unpack();
  const binary = installedRedis();
  if (!binary)
    throw new Error('The tests need Redis: install redis-server (apt install redis-server, brew install redis).');
  return binary;
}
