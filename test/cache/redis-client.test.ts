import { once } from 'node:events';
import { createServer } from 'node:tls';
import { expect } from 'chai';
import { createRedisClient } from '../../src/cache/redis-client.js';
import { parseRedisUrl } from '../../src/config/values/redis-url.js';
import { cleanup } from '../support/cleanup.js';
import { startCluster } from '../support/redis-topologies.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';

describe('createRedisClient', () => {
  const own = cleanup();
  async function connect(url) {
    const client = await createRedisClient(parseRedisUrl(url), { giveUpMs: 20_000 });
    own({ close: () => client.disconnect() });
    return client.on('error', () => undefined);
  }

  it('names the host in the TLS handshake', async () => {
    const names = [];
    const server = createServer({
      SNICallback(name, done) {
        names.push(name);
        done(new Error('seen enough'));
      },
    });
    await once(server.listen(0, 'localhost'), 'listening');
    own({ close: () => server.close() });
    await connect(`rediss://localhost:${server.address().port}`);
    await until(() => names.length > 0);
    expect(names[0]).to.equal('localhost');
  });

  it('is never ready in a database that does not exist, and says why', async () => {
    const { port } = own(await startRedis({ standalone: false }));
    const client = await connect(`redis://127.0.0.1:${port}/99`);
    const events = [];
    client.on('ready', () => events.push('ready')).on('error', ({ message }) => events.push(message));
    await until(() => events.includes('ready') || events.filter((text) => text.includes('DB index')).length > 1);
    expect(events[0]).to.equal('ERR DB index is out of range');
    expect(events).not.to.include('ready');
  });

  it("serves a burst to a cluster's nodes from the start, and queues nothing once the cluster is gone", async () => {
    const cluster = own(await startCluster());
    const client = await connect(cluster.url);
    await once(client, 'ready');
    const counts = await Promise.all(Array.from({ length: 30 }, (_, index) => client.incr(`key${index}`)));
    expect(counts).to.eql(Array(30).fill(1));

    await Promise.all(cluster.nodes.map((node) => node.stop()));
    await until(() => client.status !== 'ready');
    expect(await client.incr('key0').catch(({ message }) => message)).to.contain("Cluster isn't ready");
  }).timeout(60_000);
});
