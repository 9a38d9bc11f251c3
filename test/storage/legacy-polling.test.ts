import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { PREFIX } from './redis-dump.js';

const LEASES = `${PREFIX}{pool}:leases`;

describe('the queues of release 0.1.0', () => {
  const own = cleanup();

  it('are polled for only while their lease set exists', async () => {
    const [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    const monitor = await redis.client.monitor();
    own({ close: () => monitor.disconnect() });
    let [heartbeats, legacyCommands] = [0, []];
    monitor.on('monitor', (_time, args) => {
      // The heartbeat script is passed the lease set, and checks that it exists. That takes no additional round trip.
      if (args[0].toUpperCase() === 'EXISTS' && args[1] === LEASES) heartbeats++;
      else if (args.includes(`${PREFIX}{pool}:mark`)) return;
      else if (args.some((arg) => /\{pool\}:(leases|usage|queue:)/.test(arg))) legacyCommands.push(args.join(' '));
    });
    async function commandsDuringTwoHeartbeats() {
      [heartbeats, legacyCommands] = [0, []];
      await until(() => heartbeats >= 2);
      return legacyCommands;
    }

    own(await startRelay(devnet, { REDIS_URL: redis.url }));
    expect(legacyCommands).to.eql([]);
    expect(await commandsDuringTwoHeartbeats()).to.eql([]);

    // An expired lease without a queue. The relay takes it over and removes it, which deletes the set.
    await redis.client.zadd(LEASES, 0, devnet.accounts[0].address);
    await until(() => legacyCommands.some((command) => command.startsWith(`ZREM ${LEASES}`)));
    expect(await commandsDuringTwoHeartbeats()).to.eql([]);
  });
});
