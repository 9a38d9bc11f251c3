// Writes the fixture of a new format into the folder that is named. The fixture of a released format never changes.
// With a second argument, a shell command that starts a released relay, it writes what that one leaves in flight.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDevnet } from '../../src/devnet/devnet.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { fillRedisInFlight } from './in-flight.js';
import { fillRedis, grantAccess, SETTINGS } from './scenario.js';

const [folder, command] = process.argv.slice(2);
mkdirSync(folder);
const [devnet, redis] = await Promise.all([startDevnet(), startRedis()]);
try {
  if (!command) {
    const alone = await startRelay(devnet, { ...SETTINGS, API_KEYS_FILE: join(folder, 'api-keys.json') });
    await grantAccess(alone, devnet).finally(alone.close);
  }
  const fixture = await (command ? fillRedisInFlight(devnet, redis, command) : fillRedis(devnet, redis));
  writeFileSync(join(folder, 'redis.json'), JSON.stringify(fixture, null, 2));
} finally {
  await Promise.all([devnet.close(), redis.close()]);
}
