import { expect } from 'chai';
import { loadConfig } from '../../src/config/load-config.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../src/hedera/mirror/mirror-pool.js';
import { MirrorWatcher } from '../../src/hedera/progress/mirror-watcher.js';
import { submit } from '../budget/budget-bench.js';
import { cleanup } from '../support/cleanup.js';
import { settingsFor } from '../support/relay.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

describe('the mirror watcher', () => {
  const own = cleanup();
  let devnet, chain, mirror, watcher;

  beforeEach(async () => {
    devnet = own(await startDevnet());
    ({ chain, mirror } = devnet.controls);
    const runtime = testRuntime({ clock: { now: () => devnet.controls.now() } });
    const mirrors = own(new MirrorPool(loadConfig(settingsFor(devnet)), runtime));
    watcher = new MirrorWatcher(new MirrorNodeClient(mirrors), runtime.clock);
  });

  async function pay() {
    const record = await submit(devnet, { payer: devnet.operator.accountId, sender: devnet.accounts[0] });
    return { id: record.attempt.transactionId, timeMs: Math.floor(Number(record.consensusTimestamp) * 1000) };
  }
  function addEmptyBlocks(count) {
    for (let block = 0; block < count; block++) devnet.controls.advanceClock(2000);
  }

  it('takes the list of transactions for current while only empty blocks follow its newest entry', async () => {
    await pay();
    addEmptyBlocks(10);
    const view = await watcher.currentView();
    expect(view.listedToMs).to.equal(view.headMs);
    expect(await view.accountsToMs()).to.equal(view.headMs);
  });

  it('notices a list of transactions that lags behind the blocks, although the newest block is empty', async () => {
    mirror.setLag(60_000, { path: '/transactions' });
    addEmptyBlocks(1);
    const { timeMs } = await pay();
    addEmptyBlocks(20);
    expect((await watcher.currentView()).listedToMs).to.be.below(timeMs);
    addEmptyBlocks(11);
    const view = await watcher.currentView();
    expect(view.listedToMs).to.equal(view.headMs);
  });

  it('notices accounts that lag behind the transactions', async () => {
    mirror.setLag(30_000, { path: '/accounts' });
    addEmptyBlocks(1);
    const { timeMs } = await pay();
    expect(await (await watcher.currentView()).accountsToMs()).to.be.below(timeMs);
    addEmptyBlocks(16);
    expect(await (await watcher.currentView()).accountsToMs()).to.be.above(timeMs);
  });

  it("finds many ids with one request, and an id that is beyond the payer's newest page with its own", async () => {
    const sent = [];
    for (let count = 0; count < 101; count++) sent.push(await pay());
    const view = await watcher.currentView();
    const lookups = () => mirror.requests().filter((line) => line.includes('/transactions'));
    mirror.resetRequests();
    for (const { id } of sent.slice(1)) expect(await view.findEntry(id)).to.include({ transaction_id: id });
    expect(lookups()).to.have.length(1);
    expect(await view.findEntry(sent[0].id)).to.include({ transaction_id: sent[0].id });
    expect(lookups()).to.have.length(2);
  });

  it('repeats a question only after the mirror has new data', async () => {
    chain.holdBlocks();
    let asked = 0;
    const ask = () => watcher.ask('key', async () => void asked++);
    for (let round = 0; round < 3; round++) {
      await ask();
      await watcher.pause();
    }
    expect(asked).to.equal(1);
    chain.cutBlock();
    await until(() => ask().then(() => asked === 2));
  });

  it('repeats one of many questions every few seconds while no block appears', async () => {
    chain.holdBlocks();
    let asked = 0;
    const askAll = async () => {
      for (let key = 0; key < 100; key++) await watcher.ask(String(key), async () => void asked++);
      return asked;
    };
    expect(await askAll()).to.equal(100);
    expect(await until(async () => (await askAll()) > 100 && asked)).to.equal(101);
  });

  it('repeats a question that failed, even without new data', async () => {
    chain.holdBlocks();
    const failure = await watcher.ask('key', () => Promise.reject(new Error('no answer'))).catch((error) => error);
    expect(failure.message).to.equal('no answer');
    expect(await until(() => watcher.ask('key', async () => 'answer'))).to.equal('answer');
  });
});
