import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { createRelay } from '../../src/index.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { spawnCommand } from '../support/relay-process.js';
import { startRelay, untilReady } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

describe('starting and stopping', function () {
  this.timeout(120_000);
  const own = cleanup();
  const transfer = ([from, to], value) => sign(from, { to: to.address, value: value * 10n ** 10n });

  it('takes --port and --host, and logs its slips, its address, a request id and its end', async () => {
    const [port, mirrorPort] = [await freePort(), await freePort()];
    const key = { id: 'k', hash: 'a'.repeat(64), owner: 'o', planId: 'gone' };
    const folder = own(
      folderWith({
        '.env': `SERVER_PORT=1\nHBAR_RATE_LIMIT_DURATION=86400\nDEVNET_MIRROR_PORT=${mirrorPort}\nDEVNET_CONSENSUS_PORT=0`,
        'api-keys.json': JSON.stringify({ keys: [key] }),
      }),
    );
    const relay = own(spawnCommand(['--port', String(port), '--host', '127.0.0.2'], { cwd: folder.path }));
    const client = own(rpcClient(`http://127.0.0.2:${port}`, { headers: { 'x-request-id': 'ticket-7' } }));
    await until(() => relay.output.stdout.includes('Private key'), 60_000);
    expect(relay.output.stdout).to.match(new RegExp(`Mirror node +http://127.0.0.1:${mirrorPort}`));
    await client.error('eth_getBalance', 'nobody');
    relay.child.kill('SIGTERM');
    expect(await relay.exited).to.equal(0);

    const logs = relay.output.stdout.match(/^{.*/gm).map((line) => JSON.parse(line));
    const logged = (start) => logs.find(({ msg }) => msg.startsWith(start));
    expect(logged('.env: line 2: HBAR_RATE_LIMIT_DURATION is 86400 milliseconds')).to.include({ level: 40 });
    expect(logged('The key k has the planId "gone"')).to.include({ level: 40 });
    expect(logged('The relay is listening')).to.include({ url: `http://127.0.0.2:${port}`, chainId: 298 });
    expect(logged('The relay is listening').budget).to.include('250,000 HBAR a day');
    expect(logged('Answered with an error')).to.include({
      requestId: 'ticket-7',
      method: 'eth_getBalance',
      code: -32602,
    });
    expect(logs.at(-1).msg).to.equal('The relay has stopped');
  });

  it('ends with 1 if a port that was asked for is in use', async () => {
    const server = own(createServer().listen(0, '127.0.0.1'));
    await once(server, 'listening');
    const { port } = server.address();
    const commands = ['SERVER_PORT', 'DEVNET_MIRROR_PORT'].map((name) => {
      return { name, ...own(spawnCommand(['serve'], { env: { SERVER_PORT: '0', [name]: String(port) } })) };
    });
    for (const { name, exited, output } of commands) {
      expect(await exited).to.equal(1);
      expect(output.stderr).to.equal(`error: ${name}: cannot listen on 127.0.0.1:${port} (it is in use)\n`);
    }
  });

  it("forgets the last embedded chain's nonces, even under a prefix of the operator's", async () => {
    const redis = own(await startRedis());
    for (const value of [1n, 2n]) {
      const settings = { REDIS_URL: redis.url, REDIS_KEY_PREFIX: 'mine', REDIS_TIMEOUT_MS: '5s' };
      const relay = own(await createRelay({ ...settings, SERVER_PORT: 0, LOG_LEVEL: 'silent' }));
      const client = own(rpcClient(relay.url));
      await untilReady(client);
      const { raw, hash } = transfer(relay.devnet.accounts, value);
      expect(await client.call('eth_getTransactionCount', relay.devnet.accounts[0].address, 'pending')).to.equal('0x0');
      expect(await client.call('eth_sendRawTransaction', raw)).to.equal(hash);
      await relay.close();
    }
  });

  it('says so when Redis remembers another private chain', async () => {
    const redis = own(await startRedis());
    const complaints = async (devnet) => {
      const relay = own(await startRelay(devnet, { REDIS_URL: redis.url }));
      const { hash } = await relay.call('eth_getBlockByNumber', '0x0', false);
      const key = await until(async () => (await redis.client.keys('*genesis'))[0]);
      await until(async () => (await redis.client.get(key)).startsWith(hash));
      await relay.close();
      return relay.logs.filter(({ msg }) => msg.startsWith('Redis holds the state of another chain')).length;
    };
    const first = own(await startDevnet());
    expect([await complaints(first), await complaints(first)]).to.deep.equal([0, 0]);
    expect(await complaints(own(await startDevnet()))).to.equal(1);
  });

  it('logs sends by request id, and errors at a bounded rate', async () => {
    const devnet = own(await startDevnet());
    const relay = own(await startRelay(devnet));
    const { raw, hash } = transfer(devnet.accounts, 1n);
    const { headers } = await relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_sendRawTransaction', params: [raw] });
    const sent = relay.logs.find(({ msg }) => msg === 'Accepted a transaction');
    expect(sent).to.include({ requestId: headers['x-request-id'], hash });

    const errors = () => relay.logs.filter(({ code }) => code === -32601);
    await relay.post(Array.from({ length: 100 }, (_, id) => ({ jsonrpc: '2.0', id, method: 'eth_nothing' })));
    expect(errors().length).to.be.within(10, 30);
    devnet.controls.advanceClock(1000);
    await relay.error('eth_nothing');
    expect(errors().reduce((sum, { omitted = 0 }) => sum + 1 + omitted, 0)).to.equal(101);
  });
});
