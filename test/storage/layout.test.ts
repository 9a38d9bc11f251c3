import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { ACCESS_KEYS, ifOlderThan, WRITE } from '../../src/traffic/access/access-scripts.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { KINDS, kindOf, undocumented } from './documented.js';
import { PREFIX } from './redis-dump.js';
import { fillRedis } from './scenario.js';

describe('docs/storage.md', function () {
  this.timeout(120_000);
  const own = cleanup();

  it('lists every kind of key and member that the relay writes, and no key that it does not', async () => {
    const [devnet, redis] = (
      await Promise.all([startDevnet(), startRedis({ config: ['notify-keyspace-events EA'] })])
    ).map(own);
    // Also those that are gone again by the time of the dump.
    const written = new Set();
    const listener = redis.client.duplicate().on('pmessage', (_pattern, _event, key) => written.add(key));
    own({ close: () => listener.disconnect() });
    await listener.psubscribe('__keyevent@*');

    expect(undocumented((await fillRedis(devnet, redis)).keys)).to.eql([]);
    // `{access}:origins` is written only when a replica writes back a change that Redis has lost.
    const accessKeys = ACCESS_KEYS.map((name) => PREFIX + name);
    await redis.client.eval(WRITE.source, accessKeys.length, ...accessKeys, 'key:lost', '', ifOlderThan(1));
    await listener.ping();
    const kinds = new Set([...written].map((key) => kindOf(key)?.name ?? key));
    expect([...kinds]).to.have.members(KINDS.filter(({ earlier }) => !earlier).map(({ name }) => name));
  });

  it('is held to the name, type, expiry and members of a key', () => {
    const keys = {
      [`${PREFIX}novel:1`]: { type: 'string', value: '' },
      [`${PREFIX}{pool}:size`]: { type: 'list', value: [] },
      [`${PREFIX}filter:0x1`]: { type: 'string', value: {} },
      [`${PREFIX}plan:id:a`]: { type: 'string', value: { windows: [{ novel: 1 }] } },
    };
    expect(undocumented(keys).map((line) => line.replace(PREFIX, ''))).to.eql([
      'the string novel:1',
      'the list {pool}:size',
      'the expiry of filter:0x1',
      'novel in plan:id:a',
    ]);
  });
});
