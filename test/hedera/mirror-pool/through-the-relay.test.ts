import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { cleanup } from '../../support/cleanup.js';
import { startRelay } from '../../support/relay.js';
import { until } from '../../support/until.js';
import { sign, stranger } from '../../support/wallet.js';

const RICH = 5n * 10n ** 8n;

describe('mirrors, through a relay', () => {
  const own = cleanup();
  let devnet;
  before(async () => (devnet = await startDevnet()));
  after(() => devnet.close());

  async function start(count, settings = {}) {
    const mirrors = await Promise.all(Array.from({ length: count }, () => devnet.controls.addMirror()));
    const MIRROR_NODE_URL = mirrors.map(({ url }) => url).join();
    const relay = own(await startRelay(devnet, { MIRROR_NODE_URL, ...settings }));
    const health = (mirror) => relay.metric('rpc_relay_mirror_healthy', { mirror: mirror.url });
    for (const mirror of mirrors) await until(() => health(mirror));
    return { relay, mirrors, health };
  }

  const accountReads = (mirror) => mirror.requests().filter((line) => line.includes('/accounts/')).length;

  /** Clients that keep asking what no cache can answer, while the chain grows, and check every answer. */
  function load(relay) {
    const state = { rounds: 0, problems: [], running: true };
    async function client() {
      let shown = -1;
      while (state.running) {
        const { address } = devnet.controls.chain.createAccount({ balanceTinybars: RICH });
        const created = devnet.controls.chain.cutBlock();
        await until(async () => {
          const head = Number(await relay.call('eth_blockNumber').catch(fail));
          if (head < shown) state.problems.push(`head ${head} after ${shown}`);
          shown = head;
          return !(head < created);
        });
        const [block, balance] = await Promise.all([
          relay.call('eth_getBlockByNumber', `0x${shown.toString(16)}`, false).catch(fail),
          relay.call('eth_getBalance', address, 'latest').catch(fail),
        ]);
        if (Number(block?.number) !== shown) state.problems.push(`no block ${shown}`);
        if (balance !== `0x${(RICH * 10n ** 10n).toString(16)}`) state.problems.push(`balance ${balance}`);
        state.rounds++;
      }
    }
    const fail = (error) => void state.problems.push(error.message);
    const clients = Promise.all(Array.from({ length: 16 }, client));
    return own({
      async goOn(rounds = 48) {
        const target = state.rounds + rounds;
        await until(() => state.rounds >= target);
      },
      async close() {
        state.running = false;
        await clients;
        return state.problems;
      },
    });
  }

  it('fails no request when one of two mirrors is killed under load, and takes it back', async () => {
    const { relay, mirrors, health } = await start(2);
    const clients = load(relay);
    await until(() => mirrors.every((mirror) => accountReads(mirror) >= 5));
    await mirrors[0].stop();
    await until(async () => (await health(mirrors[0])) === 0);
    await clients.goOn();

    mirrors[0].resetRequests();
    await mirrors[0].start();
    await until(() => accountReads(mirrors[0]) >= 5);
    expect(await clients.close()).to.eql([]);
  });

  it('fails no request when the mirror that is ahead is killed', async () => {
    const { relay, mirrors } = await start(2);
    mirrors[1].setLag(500);
    const clients = load(relay);
    await clients.goOn();
    await mirrors[0].stop();
    await clients.goOn(32);
    expect(await clients.close()).to.eql([]);
  });

  it('fails no request when one of two mirrors sends garbage and half bodies, resets, and hangs', async () => {
    const { relay, mirrors } = await start(2);
    const clients = load(relay);
    for (const fail of ['garbage', 'half-body', 'reset', 'hang']) {
      const before = accountReads(mirrors[0]);
      mirrors[0].inject({ fail, path: '/accounts/' });
      await until(() => accountReads(mirrors[0]) > before + 1);
    }
    expect(await clients.close()).to.eql([]);
  });

  it('serves nothing from a mirror of another network, even one with more blocks, and logs an error', async () => {
    const other = own(await startDevnet());
    const head = devnet.controls.chain.cutBlock();
    while (other.controls.chain.cutBlock() < head + 100);
    const [{ address }] = devnet.accounts;
    const relay = own(await startRelay(devnet, { MIRROR_NODE_URL: `${devnet.mirrorUrl},${other.mirrorUrl};weight=9` }));
    expect(await until(() => relay.logs.find(({ level }) => level === 50))).to.include({
      msg: 'A mirror follows another network than the rest, and is left out',
      mirror: other.mirrorUrl,
    });
    expect(Number(await relay.call('eth_blockNumber'))).to.be.within(head, head + 99);
    await relay.call('eth_getBalance', address, 'latest');
    expect(other.controls.mirror.requests().filter((line) => !line.includes('/blocks'))).to.eql([]);
    expect(await relay.metric('rpc_relay_mirror_healthy', { mirror: other.mirrorUrl })).to.equal(0);
  });

  it("lets a send's prechecks and its settlement overtake the reads that wait for the mirror's rate", async () => {
    const mirror = await devnet.controls.addMirror();
    const settings = { MIRROR_NODE_URL: `${mirror.url};rate=50`, MIRROR_NODE_TIMEOUT: 60_000 };
    const relay = own(await startRelay(devnet, settings));
    const send = (sender) => relay.call('eth_sendRawTransaction', sign(sender, { to: devnet.accounts[0].address }).raw);
    const settled = () => relay.metric('rpc_relay_consensusnode_response_count');
    await send(devnet.controls.chain.createAccount());
    await until(async () => (await settled()) === 1);

    // Twenty seconds' worth.
    const reads = Array.from({ length: 900 }, () =>
      relay.send('eth_getBalance', stranger().address, 'latest').catch(() => {}),
    );
    const before = accountReads(mirror);
    await until(() => accountReads(mirror) > before + 10);
    await send(devnet.controls.chain.createAccount());
    await until(async () => (await settled()) === 2);
    expect(accountReads(mirror) - before).to.be.below(reads.length);
    await mirror.stop();
  });

  it('retries a 429, and at the deadline names the mirror', async () => {
    const { relay, mirrors } = await start(1, { MIRROR_NODE_TIMEOUT: 1500 });
    const [first, second] = devnet.accounts;
    mirrors[0].inject({ status: 429, path: '/accounts/' });
    expect(await relay.call('eth_getTransactionCount', first.address, 'latest')).to.equal('0x0');

    mirrors[0].inject({ status: 429, path: '/accounts/', count: Infinity });
    const params = [second.address, 'latest'];
    const { status, json } = await relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_getTransactionCount', params });
    expect([status, json.error.code]).to.eql([200, -32002]);
    expect(json.error.message).to.include("mirror node unavailable: it is limiting the relay's requests (HTTP 429)");
  });

  it('gives an error, and no figure, for an estimate that the mirror answers with 503', async () => {
    const { relay, mirrors } = await start(1);
    const [from, to] = devnet.accounts.map(({ address }) => address);
    mirrors[0].inject({ status: 503, path: '/contracts/call', count: Infinity });
    const { code, message } = await relay.error('eth_estimateGas', { from, to, data: '0x1234' });
    expect(code).to.equal(-32002);
    expect(message).to.include('mirror node unavailable: it answered HTTP 503');
  });

  for (const [method, path] of [
    ['eth_getBalance', 'transactions?'],
    ['eth_getTransactionCount', 'contracts/results?'],
  ]) {
    it(`finishes ${method} at a past block on another mirror, when its own dies halfway`, async () => {
      const { chain } = devnet.controls;
      const sender = chain.createAccount({ balanceTinybars: RICH });
      const block = `0x${chain.cutBlock().toString(16)}`;
      await chain.submitEthereum(sign(sender, { to: devnet.accounts[0].address, nonce: 0 }).raw);
      // Without a budget, whose own reads would meet the fault.
      const { relay, mirrors } = await start(2, { READ_ONLY: 'true' });
      for (const mirror of mirrors) mirror.inject({ fail: 'hang', path });

      const answer = relay.send(method, sender.address, block);
      const asked = await until(() => mirrors.find((one) => one.requests().some((line) => line.includes(path))));
      mirrors.find((mirror) => mirror !== asked).clearFaults();
      await asked.stop();
      const expected = method === 'eth_getBalance' ? RICH * 10n ** 10n : 0n;
      expect(await answer).to.include({ result: `0x${expected.toString(16)}` });
    });
  }
});
