// Writes the fixture of a new format into the folder that is named. The fixture of a released format never changes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDevnet } from '../../src/devnet/devnet.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { fillRedis, grantAccess, SETTINGS } from './scenario.js';

const [folder] = process.argv.slice(2);
mkdirSync(folder);
const [devnet, redis] = await Promise.all([startDevnet(), startRedis()]);
try {
  const alone = await startRelay(devnet, { ...SETTINGS, API_KEYS_FILE: join(folder, 'api-keys.json') });
  await grantAccess(alone, devnet).finally(alone.close);
  writeFileSync(join(folder, 'redis.json'), JSON.stringify(await fillRedis(devnet, redis), null, 2));
} finally {
  await Promise.all([devnet.close(), redis.close()]);
}
