import { appendFileSync, readFileSync, renameSync, statSync } from 'node:fs';
import { expect } from 'chai';
import { FileAuditStore } from '../../src/admin/audit/file-audit-store.js';
import { RedisAuditStore } from '../../src/admin/audit/redis-audit-store.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { testRuntime } from '../support/runtime.js';

describe("the audit log's stores", () => {
  const own = cleanup();
  const entry = (entryId, outcome = 'done') => ({ entryId: String(entryId), outcome });
  const all = async (store) => (await store.read({ offset: 0, limit: 100 })).entries;

  function fileStore() {
    const folder = own(folderWith());
    const open = () => new FileAuditStore(folder.file('keys.json'), 3);
    return { store: open(), open, path: folder.file('keys.audit.jsonl') };
  }

  async function redisStore() {
    const config = loadConfig({ REDIS_URL: own(await startRedis()).url, REDIS_TIMEOUT_MS: 5000 });
    const redis = own(await RedisConnection.open(config, testRuntime()));
    const open = () => new RedisAuditStore(redis, 3);
    return { store: open(), open };
  }

  for (const [place, create] of Object.entries({ 'a file': fileStore, Redis: redisStore })) {
    it(`keep the newest entries in ${place}, however many requests are rejected`, async () => {
      const { store, open } = await create();
      for (let id = 1; id <= 11; id++) {
        await store.add(entry(id, 'unknown'));
        await store.add(entry(id), entry(id, 'unknown'));
      }
      expect(await all(store)).to.eql([entry(11), entry(10), entry(9)]);
      expect(await store.read({ offset: 1, limit: 1 })).to.eql({ total: 3, entries: [entry(10)] });
      for (let id = 20; id < 25; id++) {
        await store.add(entry(id, 'unknown'));
        await store.remove(entry(id, 'unknown'));
      }
      expect(await all(open())).to.eql([entry(11), entry(10)]);
    });
  }

  it('keep the file short and private under concurrent writes', async () => {
    const { store, open, path } = fileStore();
    await Promise.all(Array.from({ length: 25 }, (_, id) => store.add(entry(id))));
    expect(readFileSync(path, 'utf8').trim().split('\n').length).to.be.at.most(9);
    expect(statSync(path).mode & 0o777).to.equal(0o600);
    expect(await all(open())).to.eql([entry(24), entry(23), entry(22)]);
  });

  it('go on after a line that a crash cut short, and after the file was moved away', async () => {
    const { store, open, path } = fileStore();
    await store.add(entry(1));
    appendFileSync(path, '{"entryId":"2","outc');
    await store.add(entry(3));
    expect(await all(open())).to.eql([entry(3), entry(1)]);
    renameSync(path, `${path}.old`);
    await store.add(entry(4));
    expect(await all(store)).to.eql([entry(4)]);
  });
});
