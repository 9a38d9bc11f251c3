import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import sinon from 'sinon';
import { startDevnet } from '../../src/devnet/devnet.js';
import { RedisPoolStore } from '../../src/transactions/store/redis-pool-store.js';
import { newOperator } from '../budget/budget-bench.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, WEIBARS_PER_TINYBAR, sign } from '../support/wallet.js';

describe('submission to the consensus nodes', () => {
  const own = cleanup();
  let devnet, controls, transaction;

  async function start(nodes, settings) {
    devnet = own(await startDevnet({ nodes }));
    controls = devnet.controls;
    transaction = transfer(0);
    return own(await startRelay(devnet, settings));
  }
  const transfer = (nonce) => sign(devnet.accounts[0], { to: devnet.accounts[1].address, nonce });
  const submissions = () => controls.nodes.flatMap((node) => node.submissions());
  const ids = () => new Set(submissions().map(({ transactionId }) => transactionId));
  const statuses = () => controls.chain.records().map(({ status }) => status);

  it('sets the maximum fee from the size, and allows no gas unless it is sponsored', async () => {
    const relay = await start(1);
    await relay.call('eth_sendRawTransaction', transaction.raw);
    // $0.0001 at 12 cents is 83,334 tinybar, and the margin is a fifth.
    expect(submissions()[0]).to.include({ maxFeeTinybars: 100_001n, maxGasAllowanceTinybars: 0n });
  });

  it('gives the hash of a run that ends in INSUFFICIENT_TX_FEE, and goes on with the next nonce', async () => {
    const relay = await start(1);
    // Init code that reverts with the status's name, which the node takes for that status.
    const data = `0x7f${Buffer.from('INSUFFICIENT_TX_FEE').toString('hex').padEnd(64, '0')}5f5260135ffd`;
    for (const { raw, hash } of [sign(devnet.accounts[0], { data, gasLimit: 100_000 }), transfer(1)])
      expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
    expect(statuses()).to.eql(['INSUFFICIENT_TX_FEE', 'SUCCESS']);
  });

  it('tries the next node, under a new id, while nodes are busy', async () => {
    const relay = await start(2);
    for (const node of controls.nodes) node.inject({ precheck: 'BUSY' });
    expect(await relay.call('eth_sendRawTransaction', transaction.raw)).to.equal(transaction.hash);
    expect([submissions().length, ids().size, statuses()]).to.eql([3, 3, ['SUCCESS']]);
  });

  it('names the consensus node when it stays busy for ten minutes, and holds nothing afterwards', async () => {
    const relay = await start(1, { USE_ASYNC_TX_PROCESSING: true });
    controls.nodes[0].inject({ precheck: 'BUSY', count: Infinity });
    await relay.call('eth_sendRawTransaction', transaction.raw);
    await until(() => submissions().length > 1);
    controls.advanceClock(600_000);
    expect(await until(async () => (await relay.send('eth_getTransactionReceipt', transaction.hash)).error)).to.eql({
      code: -32003,
      message: 'transaction rejected: expired after 600s in the queue (consensus node unavailable: BUSY)',
      data: { txHash: transaction.hash, hederaStatus: 'BUSY' },
    });
    await until(async () => (await relay.metric('rpc_relay_hbar_rate_remaining')) === 25_000_000_000);
  });

  it('raises the maximum fee when a node finds it too low', async () => {
    const relay = await start(1);
    controls.nodes[0].inject({ precheck: 'INSUFFICIENT_TX_FEE' });
    await relay.call('eth_sendRawTransaction', transaction.raw);
    expect(submissions().map(({ maxFeeTinybars }) => maxFeeTinybars)).to.eql([100_001n, 200_002n]);
    expect(statuses()).to.eql(['SUCCESS']);
  });

  it('finds the outcome of a lost answer by its receipt, without sending again', async () => {
    const relay = await start(2);
    for (const node of controls.nodes) node.inject({ lose: 'answer' });
    expect(await relay.call('eth_sendRawTransaction', transaction.raw)).to.equal(transaction.hash);
    expect([submissions().length, statuses()]).to.eql([1, ['SUCCESS']]);
  });

  it('takes a lost request to another node under the same id', async () => {
    const relay = await start(2);
    for (const node of controls.nodes) node.inject({ lose: 'request' });
    expect(await relay.call('eth_sendRawTransaction', transaction.raw)).to.equal(transaction.hash);
    expect([submissions().length, ids().size, statuses()]).to.eql([3, 1, ['SUCCESS']]);
  });

  it('finds the outcome on the mirror when no node gives a receipt', async () => {
    const relay = await start(1, { USE_ASYNC_TX_PROCESSING: true });
    controls.nodes[0].inject({ on: 'receipts', lose: 'request', count: Infinity });
    await relay.call('eth_sendRawTransaction', transaction.raw);
    await relay.call('eth_sendRawTransaction', transfer(1).raw);
    await until(() => {
      controls.advanceClock(500);
      return statuses().length === 2;
    });
    controls.nodes[0].clearFaults();
    expect([submissions().length, statuses()]).to.eql([2, ['SUCCESS', 'SUCCESS']]);
  });

  it('calls a transaction expired only once the mirror is past its expiry, and then sends it again', async () => {
    const relay = await start(1, { USE_ASYNC_TX_PROCESSING: true });
    controls.nodes[0].inject({ lose: 'request', count: Infinity });
    await relay.call('eth_sendRawTransaction', transaction.raw);
    await until(() => submissions().length > 0);

    controls.mirror.setLag(600_000);
    controls.advanceClock(60_000);
    controls.mirror.resetRequests();
    await until(() => controls.mirror.requests().filter((line) => line.includes('/transactions?limit=1&')).length >= 3);
    expect(await relay.call('txpool_status')).to.include({ pending: '0x1' });

    expect(ids().size).to.equal(1);
    controls.nodes[0].clearFaults();
    controls.mirror.setLag(0);
    await until(() => statuses().length > 0);
    expect([ids().size, statuses()]).to.eql([2, ['SUCCESS']]);
  });

  it('does not blame the sender when the network refuses the operator', async () => {
    const relay = await start(1);
    controls.nodes[0].inject({ precheck: 'INSUFFICIENT_PAYER_BALANCE' });
    expect(await relay.error('eth_sendRawTransaction', transaction.raw)).to.eql({
      code: -32002,
      message: 'relay unavailable: the network refuses its operator with INSUFFICIENT_PAYER_BALANCE',
      data: { txHash: transaction.hash, hederaStatus: 'INSUFFICIENT_PAYER_BALANCE' },
    });
    expect(relay.logs.map(({ msg }) => msg)).to.include(
      "The network refuses the payer: check its balance, its key and this machine's clock",
    );
  });

  it("passes on a node's own refusal", async () => {
    const relay = await start(1);
    const burn = sign(devnet.accounts[0], { to: `0x${'00'.repeat(20)}`, value: WEIBARS_PER_TINYBAR });
    expect(await relay.error('eth_sendRawTransaction', burn.raw)).to.include({
      code: -32003,
      message: 'transaction rejected: INVALID_SOLIDITY_ADDRESS',
    });
    expect(statuses()).to.eql([]);
  });

  it('asks the mirror whether a transaction with an ambiguous status ran', async () => {
    const relay = await start(1);
    controls.chain.setConsensusDelay(5000);
    const answer = relay.error('eth_sendRawTransaction', transaction.raw);
    await until(() => submissions().length > 0);
    controls.chain.changeKey(devnet.accounts[0].address);
    controls.advanceClock(5000);
    const { accountId, address } = devnet.accounts[0];
    expect(await answer).to.include({
      code: -32003,
      message: `transaction rejected: INVALID_SIGNATURE (invalid sender: the key of account ${accountId} is no longer the key of ${address})`,
    });
    expect(await relay.call('eth_getTransactionCount', devnet.accounts[0].address, 'pending')).to.equal('0x0');
  });

  it('hands its queues to another replica when it stops', async () => {
    const settings = { REDIS_URL: own(await startRedis()).url, USE_ASYNC_TX_PROCESSING: true };
    const leaving = await start(1, settings);
    controls.chain.setConsensusDelay(10_000);
    for (const nonce of [0, 1, 2]) await leaving.call('eth_sendRawTransaction', transfer(nonce).raw);
    await until(() => submissions().length > 0);
    await leaving.close();

    own(await startRelay(devnet, settings));
    controls.chain.setConsensusDelay(0);
    controls.advanceClock(10_000);
    await until(() => statuses().length === 3);
    expect([ids().size, statuses()]).to.eql([3, ['SUCCESS', 'SUCCESS', 'SUCCESS']]);
  });

  it('refuses transactions while Redis is down, and goes on reading', async () => {
    const redis = own(await startRedis());
    const relay = await start(1, { REDIS_URL: redis.url });
    await redis.stop();
    expect(await relay.error('eth_sendRawTransaction', transaction.raw)).to.eql({
      code: -32002,
      message: 'Redis unavailable: a command failed',
    });
    expect(await relay.call('eth_getTransactionCount', devnet.accounts[0].address, 'pending')).to.equal('0x0');
    expect(submissions()).to.eql([]);
  });

  it('runs a transaction that Redis queued late, after its caller was told that it may still run', async () => {
    const redis = own(await startRedis());
    const relay = await start(1, { REDIS_URL: redis.url, REDIS_TIMEOUT_MS: 1000 });
    const commit = sinon.stub(RedisPoolStore.prototype, 'commit').callsFake(async function (change) {
      commit.restore();
      await redis.client.call('CLIENT', 'PAUSE', 60_000, 'WRITE');
      return this.commit(change);
    });
    own({ close: () => commit.restore() });
    expect((await relay.error('eth_sendRawTransaction', transaction.raw)).code).to.equal(-32002);
    await redis.client.call('CLIENT', 'UNPAUSE');
    expect(await until(() => relay.call('eth_getTransactionReceipt', transaction.hash))).to.include({ status: '0x1' });
    expect(submissions()).to.have.length(1);
  });

  it('keeps half of the pool for transactions that can be sent', async () => {
    const redis = own(await startRedis());
    const relay = await start(1, { REDIS_URL: redis.url, REDIS_KEY_PREFIX: 'test', USE_ASYNC_TX_PROCESSING: true });
    await redis.client.hset('test:v1:298:{pool}:size', 'transactions', 9999);
    const gapped = sign(devnet.accounts[2], { to: devnet.accounts[1].address, nonce: 1 });
    expect(await relay.error('eth_sendRawTransaction', gapped.raw)).to.eql({
      code: -32000,
      message: 'txpool is full: behind a missing nonce, it takes none past 5000 transactions or 16777216 bytes',
    });
    await relay.call('eth_sendRawTransaction', transaction.raw);
    await until(() => statuses().length > 0);
    expect(statuses()).to.eql(['SUCCESS']);
  });

  it('has stored the used nonce by the time it answers', async () => {
    const relay = await start(1, { REDIS_URL: own(await startRedis()).url });
    controls.mirror.setLag(60_000);
    const commit = sinon.stub(RedisPoolStore.prototype, 'commit').callsFake(async function (change) {
      if (!change.active) await sleep(300);
      return commit.wrappedMethod.call(this, change);
    });
    own({ close: () => commit.restore() });
    await relay.call('eth_sendRawTransaction', transaction.raw);
    expect(await relay.call('eth_getTransactionCount', devnet.accounts[0].address, 'latest')).to.equal('0x1');
  });

  it('keeps a queue of its own while Redis is down, where the operator allows that', async () => {
    const redis = own(await startRedis());
    const relay = await start(1, { REDIS_URL: redis.url, HBAR_STORE_FAILURE: 'allow' });
    controls.mirror.setLag(60_000);
    await redis.stop();
    await Promise.all([2, 0, 1].map((nonce) => relay.call('eth_sendRawTransaction', transfer(nonce).raw)));
    expect(await relay.call('eth_getTransactionCount', devnet.accounts[0].address, 'pending')).to.equal('0x3');

    await redis.start();
    await until(async () => (await relay.metric('rpc_relay_redis_up')) === 1);
    expect(await relay.call('eth_sendRawTransaction', transaction.raw)).to.equal(transaction.hash);
    await until(() => statuses().length === 3);
    expect([submissions().length, statuses()]).to.eql([3, ['SUCCESS', 'SUCCESS', 'SUCCESS']]);
  });

  it('writes back what Redis has lost, whether it was being sent or waited behind a gap', async () => {
    const redis = own(await startRedis());
    const settings = { REDIS_URL: redis.url, USE_ASYNC_TX_PROCESSING: true };
    const [owner, other] = [await start(2, settings), own(await startRelay(devnet, settings))];
    for (const node of controls.nodes) node.inject({ precheck: 'BUSY', count: Infinity });
    await owner.call('eth_sendRawTransaction', transaction.raw);
    await other.call('eth_sendRawTransaction', transfer(2).raw);
    await redis.client.flushall();
    await other.call('eth_sendRawTransaction', transfer(1).raw);
    for (const node of controls.nodes) node.clearFaults();
    await until(() => statuses().length === 3);
    expect(statuses()).to.eql(['SUCCESS', 'SUCCESS', 'SUCCESS']);
  });

  it('keeps trying for a hash that is out while the network refuses the operator', async () => {
    const relay = await start(1, { USE_ASYNC_TX_PROCESSING: true });
    await relay.call('eth_sendRawTransaction', transfer(1).raw);
    controls.nodes[0].inject({ precheck: 'INSUFFICIENT_PAYER_BALANCE', count: 3 });
    await controls.chain.submitEthereum(transaction.raw);
    await until(() => statuses().length === 2);
    expect([submissions().length, statuses()]).to.eql([4, ['SUCCESS', 'SUCCESS']]);
  });

  it('keeps trying for a hash that is out when a node gives a code of its own', async () => {
    const relay = await start(1, { USE_ASYNC_TX_PROCESSING: true });
    await relay.call('eth_sendRawTransaction', transfer(1).raw);
    controls.nodes[0].inject({ precheck: 'FAIL_INVALID' });
    await controls.chain.submitEthereum(transaction.raw);
    await until(() => statuses().length === 2);
    expect(submissions().map(({ precheck }) => precheck)).to.eql(['FAIL_INVALID', 'OK']);
  });

  it('sends a transaction that has won its hold, though others still wait for theirs', async () => {
    const relay = await start(1, { HBAR_RATE_LIMIT_TINYBAR: 2_000_000, HBAR_HOLD_WAIT_MS: 30_000 });
    const transfers = devnet.accounts.slice(0, 6).map((account) => sign(account, { to: account.address }));
    await Promise.all(transfers.map(({ raw }) => relay.call('eth_sendRawTransaction', raw)));
    await until(() => statuses().length === 6);
    expect(ids().size).to.equal(6);
  });

  it('says so when it has no key for the payer of an id that it has taken over, and sends under its own', async () => {
    const settings = { REDIS_URL: own(await startRedis()).url, USE_ASYNC_TX_PROCESSING: true };
    const leaving = await start(1, settings);
    controls.nodes[0].inject({ lose: 'request', count: Infinity });
    await leaving.call('eth_sendRawTransaction', transaction.raw);
    await leaving.close();
    controls.nodes[0].clearFaults();

    const operator = newOperator(devnet);
    const { logs } = own(await startRelay(devnet, { ...settings, ...operator.settings }));
    const warning = await until(() => logs.find(({ msg }) => msg.startsWith('This replica has no key')));
    expect(warning).to.include({ hash: transaction.hash, payer: devnet.operator.accountId });
    controls.advanceClock(45_000);
    await until(() => statuses().length > 0);
    expect(controls.chain.records()[0]).to.include({ status: 'SUCCESS', payer: operator.accountId });
  });

  it("lets a BASIC plan queue 512 KB, and still takes its senders' first in line", async () => {
    const relay = await start(1, { USE_ASYNC_TX_PROCESSING: true });
    const large = (account, nonce) =>
      sign(account, { to: devnet.accounts[9].address, nonce, data: `0x${'00'.repeat(60_000)}`, gasLimit: 700_000 }).raw;
    for (let n = 0; n < 8; n++) await relay.call('eth_sendRawTransaction', large(devnet.accounts[n], 1));
    expect(await relay.error('eth_sendRawTransaction', large(devnet.accounts[8], 1))).to.eql({
      code: -32000,
      message: 'txpool is full: a BASIC plan may queue 524288 bytes',
    });
    expect(await relay.metric('rpc_relay_hbar_held_tinybars')).to.equal(0);
    await relay.call('eth_sendRawTransaction', large(devnet.accounts[8], 0));
  });

  it('replaces a transaction that is waiting for room in the budget', async () => {
    const relay = await start(1, { HBAR_RATE_LIMIT_BASIC: 3_000_000, USE_ASYNC_TX_PROCESSING: true });
    controls.mirror.setLag(60_000);
    for (const nonce of [1, 0]) await relay.call('eth_sendRawTransaction', transfer(nonce).raw);
    await until(async () => (await relay.metric('rpc_relay_hbar_waiting')) === 1);
    const cancellation = sign(devnet.accounts[0], { to: devnet.accounts[0].address, nonce: 1, price: 2n * GAS_PRICE });
    const answer = relay.call('eth_sendRawTransaction', cancellation.raw);
    await until(() => relay.call('eth_getTransactionByHash', cancellation.hash));
    controls.mirror.setLag(0);
    await answer;
    await until(async () => statuses().length === 2 && (await relay.metric('rpc_relay_hbar_open_holds')) === 0);
    expect(controls.chain.records().map(({ ethereumHash }) => ethereumHash)).to.eql([
      transaction.hash,
      cancellation.hash,
    ]);
  });
});
