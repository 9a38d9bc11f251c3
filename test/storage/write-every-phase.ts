// Writes a fixture like `v1-every-phase`. The arguments are a new folder, and a command that starts a released relay.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDevnet } from '../../src/devnet/devnet.js';
import { startRedis } from '../support/redis.js';
import { fillLedgerFile, fillRedisWithEveryPhase } from './every-phase.js';

const [folder, command] = process.argv.slice(2);
mkdirSync(folder);

async function write(name, fill) {
  const devnet = await startDevnet();
  const fixture = await fill(devnet).finally(() => devnet.close());
  writeFileSync(join(folder, name), JSON.stringify(fixture, null, 2));
}

const redis = await startRedis();
await Promise.all([
  write('redis.json', (devnet) => fillRedisWithEveryPhase(devnet, redis, command)).finally(() => redis.close()),
  write('ledger-stopped.json', (devnet) => fillLedgerFile(devnet, command, { killed: false })),
  write('ledger-killed.json', (devnet) => fillLedgerFile(devnet, command, { killed: true })),
]);
