import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { getBytes, Interface, keccak256 } from 'ethers';
import fc from 'fast-check';
import { expectConsistent } from '../../methods/expect-consistent.js';
import { startRelay } from '../../support/relay.js';
import { GAS_PRICE, HBAR, longZero, mirrorId, WEIBARS, word } from '../harness.js';
import { PROGRAMS } from '../programs.js';
import { openTopicKit } from './kit.js';

const SEED = Number(process.env.SEED ?? 31);
const erc20 = new Interface(['function transfer(address,uint256)']);
const wire = (key) => key.publicKey._toProtobufKey();
const accountId = (id) => sdk.AccountId.fromString(id)._toProtobuf();
const hex = (value) => `0x${value.toString(16)}`;

describe('devnet: atomic batches', () => {
  let net, alice, bob;

  before(async () => (net = await openTopicKit()));
  beforeEach(() => {
    [alice, bob] = [net.user(), net.user()];
  });
  after(() => net.close());

  /** Signs a transaction for a batch that the operator submits. */
  const inner = (fields, options) =>
    net.signBody({ nodeAccountID: { accountNum: 0 }, batchKey: wire(net.operatorKey), ...fields }, options);
  const batchOf = (transactions) => ({ atomicBatch: { transactions: transactions.map(({ bytes }) => bytes) } });
  const sendBatch = (...transactions) => net.sendBody(batchOf(transactions));
  const statusesOf = (transactions) => Promise.all(transactions.map(({ id }) => net.statusOfId(id)));
  const lines = (from, to, amount) => [
    { accountID: accountId(from), amount: -Number(amount) },
    { accountID: accountId(to), amount: Number(amount) },
  ];
  const payment = (from, to, amount = 1n) => ({
    cryptoTransfer: { transfers: { accountAmounts: lines(from.accountId, to.accountId, amount) } },
  });
  /** Fails at consensus, because the operator pays for it and Bob has not signed. */
  const failing = () => inner(payment(bob, alice));

  it("runs the SDK's batch, and lists its inner transactions on the mirror", async () => {
    const topicId = await net.createTopic();
    const key = net.operatorKey.publicKey;
    const batch = new sdk.BatchTransaction()
      .addInnerTransaction(await new sdk.AccountCreateTransaction({ key }).batchify(net.client, key))
      .addInnerTransaction(
        await new sdk.TopicMessageSubmitTransaction({ topicId, message: 'hi' }).batchify(net.client, key),
      );
    await net.receiptOf(batch);
    const [outer, ...rest] = (await net.get(`/transactions/${mirrorId(batch.transactionId)}`)).transactions;
    expect(outer).to.include({ name: 'ATOMICBATCH', result: 'SUCCESS', batch_key: null });
    expect(rest.map((record) => record.transaction_id)).to.eql(batch.innerTransactionIds.map(mirrorId));
    for (const record of rest) {
      expect(record).to.deep.include({
        result: 'SUCCESS',
        nonce: 0,
        parent_consensus_timestamp: outer.consensus_timestamp,
        batch_key: { _type: 'ECDSA_SECP256K1', key: key.toStringRaw() },
      });
    }
    expect(await net.get(`/topics/${topicId}/messages/1`)).to.include({
      consensus_timestamp: rest[1].consensus_timestamp,
    });
  });

  it('refuses a malformed batch, and one that its batch keys have not signed', async () => {
    const pay = payment(alice, bob);
    const byAlice = (fields) => inner({ ...pay, ...fields }, { payer: alice });
    const repeated = byAlice();
    for (const [transactions, status] of [
      [[], 'precheck BATCH_LIST_EMPTY'],
      [[{ bytes: Uint8Array.of(0xff) }], 'precheck INVALID_TRANSACTION'],
      [[repeated, repeated], 'precheck BATCH_LIST_CONTAINS_DUPLICATES'],
      [[byAlice({ batchKey: undefined })], 'precheck MISSING_BATCH_KEY'],
      [[byAlice({ nodeAccountID: { accountNum: 3 } })], 'precheck INVALID_NODE_ACCOUNT_ID'],
      [[byAlice({ transactionFee: 1 })], 'precheck INSUFFICIENT_TX_FEE'],
      [[inner(pay, { payer: { ...alice, key: bob.key } })], 'precheck INVALID_SIGNATURE'],
      [[inner({ utilPrng: { range: -1 } })], 'precheck INVALID_PRNG_RANGE'],
      [[byAlice({ batchKey: { keyList: { keys: [] } } })], 'INVALID_BATCH_KEY'],
      [[byAlice({ batchKey: wire(alice.key) })], 'INVALID_SIGNATURE'],
      [[inner(batchOf([byAlice()]))], 'BATCH_TRANSACTION_IN_BLACKLIST'],
    ]) {
      expect(await sendBatch(...transactions), status).to.equal(status);
    }
    const outside = await net.sendBody({ ...pay, batchKey: wire(alice.key) }, { payer: alice });
    expect(outside).to.equal('BATCH_KEY_SET_ON_NON_INNER_TRANSACTION');
  });

  it("charges an inner transaction its whole fee, even above its maximum fee, and gives it the batch's time", async () => {
    const before = net.chain.balanceOf(alice.accountId);
    const draw = inner({ utilPrng: {}, transactionFee: 100_000 }, { payer: alice });
    expect(await sendBatch(draw)).to.equal('SUCCESS');
    expect(before - net.chain.balanceOf(alice.accountId)).to.equal(833_333n);
    const transactionId = draw.id;
    const record = await new sdk.TransactionRecordQuery({ transactionId }).execute(net.client);
    const [shown] = (await net.get(`/transactions/${mirrorId(transactionId)}`)).transactions;
    expect(`${record.parentConsensusTimestamp}`).to.equal(shown.parent_consensus_timestamp);
  });

  it('reverts everything but the fees after a failure, and conserves HBAR and tokens', async () => {
    const [token, topic] = [await net.createToken(), await net.createTopic()];
    const supplies = await net.supplies(token);
    const before = { alice: net.chain.balanceOf(alice.accountId), bob: net.chain.balanceOf(bob.accountId) };
    const tokenTransfers = [{ token: token._toProtobuf(), transfers: lines(net.operator, bob.accountId, 5) }];
    const work = () => [
      inner(payment(alice, bob, HBAR), { payer: alice }),
      inner({ cryptoTransfer: { tokenTransfers } }),
      inner({ consensusSubmitMessage: { topicID: topic._toProtobuf(), message: Buffer.from('hi') } }),
    ];
    const transactions = [...work(), failing(), inner({ utilPrng: {} })];
    expect(await sendBatch(...transactions)).to.equal('INNER_TRANSACTION_FAILED');
    const reverted = Array(3).fill('REVERTED_SUCCESS');
    expect(await statusesOf(transactions.slice(0, 4))).to.eql([...reverted, 'INVALID_SIGNATURE']);
    expect(net.chain.balanceOf(alice.accountId) - before.alice).to.equal(-83_333n);
    expect(net.chain.balanceOf(bob.accountId)).to.equal(before.bob);
    expect((await net.get(`/accounts/${bob.accountId}/tokens`)).tokens).to.eql([]);
    expect((await net.get(`/topics/${topic}/messages`)).messages).to.eql([]);
    expect(await net.supplies(token)).to.eql(supplies);
    // The last transaction never ran, but its id is used up like the others.
    for (const used of [transactions[0], transactions[4]]) {
      expect(await sendBatch(used)).to.equal('precheck DUPLICATE_TRANSACTION');
    }

    expect(await sendBatch(...work())).to.equal('SUCCESS');
    expect(net.chain.balanceOf(bob.accountId) - before.bob).to.equal(HBAR);
    expect((await net.get(`/accounts/${bob.accountId}/tokens`)).tokens[0].balance).to.equal(5);
    expect(await net.supplies(token)).to.eql(supplies);
  });

  it(`conserves HBAR and tokens in any mix of transfers, calls and topic fees (seed ${SEED})`, async () => {
    const token = await net.createToken({ initialSupply: 600 });
    const users = [alice, bob];
    const tokens = (from, to, amount) => ({
      cryptoTransfer: { tokenTransfers: [{ token: token._toProtobuf(), transfers: lines(from, to, amount) }] },
    });
    for (const user of users) await net.sendBody(tokens(net.operator, user.accountId, 300));
    const customFees = [
      new sdk.CustomFixedFee({ amount: 3, feeCollectorAccountId: net.operator, denominatingTokenId: token }),
      new sdk.CustomFixedFee({ amount: 1000, feeCollectorAccountId: net.operator }),
    ];
    const topicID = (await net.createTopic({ customFees }))._toProtobuf();
    const supplies = await net.supplies(token);

    const step = fc.record({
      kind: fc.constantFrom('transfer', 'call', 'message'),
      from: fc.nat(1),
      amount: fc.integer({ min: 1, max: 9 }),
    });
    const batch = fc.record({ steps: fc.array(step, { minLength: 1, maxLength: 3 }), fails: fc.boolean() });
    const held = [300, 300];
    const nonces = [0, 0];
    function build({ kind, from, amount }) {
      const [payer, other] = [users[from], users[1 - from]];
      if (kind === 'transfer') return inner(tokens(payer.accountId, other.accountId, amount), { payer });
      if (kind === 'message') return inner({ consensusSubmitMessage: { topicID, message: Buffer.of(1) } }, { payer });
      const data = erc20.encodeFunctionData('transfer', [other.address, amount]);
      const signed = net.sign(payer, { to: longZero(String(token)), data, gasLimit: 100_000, nonce: nonces[from]++ });
      return inner({ ethereumTransaction: { ethereumData: getBytes(signed) } });
    }
    for (const { steps, fails } of fc.sample(batch, { seed: SEED, numRuns: 10 })) {
      const status = await sendBatch(...steps.map(build), ...(fails ? [failing()] : []));
      expect(status).to.equal(fails ? 'INNER_TRANSACTION_FAILED' : 'SUCCESS');
      for (const { kind, from, amount } of fails ? [] : steps) {
        held[from] -= kind === 'message' ? 3 : amount;
        if (kind !== 'message') held[1 - from] += amount;
      }
    }
    const { balances } = await net.get(`/tokens/${token}/balances`);
    expect(users.map((user) => balances.find(({ account }) => account === user.accountId).balance)).to.eql(held);
    expect(await net.supplies(token)).to.eql(supplies);
  });

  it('fails if an inner transaction replaces the key that signed a later one', async () => {
    const update = { cryptoUpdateAccount: { accountIDToUpdate: accountId(alice.accountId), key: wire(bob.key) } };
    const transactions = [
      inner(update, { payer: alice, signers: [bob.key] }),
      inner(payment(alice, bob), { payer: alice }),
    ];
    expect(await sendBatch(...transactions)).to.equal('INNER_TRANSACTION_FAILED');
    expect(await statusesOf(transactions)).to.eql(['REVERTED_SUCCESS', 'INVALID_PAYER_SIGNATURE']);
  });

  describe('with Ethereum transactions, as the relay shows them', () => {
    let relay, emitter, cell;

    before(async () => {
      [emitter, cell] = [await net.deploy(PROGRAMS.emitter), await net.deploy(PROGRAMS.cell)];
      relay = await startRelay(net.devnet, { DEBUG_API_ENABLED: 'true' });
    });
    after(() => relay.close());

    function ethereum(sender, fields) {
      const signed = net.sign(sender, { gasLimit: 100_000, ...fields });
      return { ...inner({ ethereumTransaction: { ethereumData: getBytes(signed) } }), hash: keccak256(signed) };
    }
    const lastBlock = () => hex(net.chain.records().at(-1).blockNumber);

    it('gives each its place in the block, its receipt, its logs and its trace', async () => {
      const calls = [
        ethereum(alice, { to: emitter, data: word(2) }),
        ethereum(alice, { to: cell, data: word(7), nonce: 1 }),
        ethereum(bob, { to: emitter, data: word(1), value: WEIBARS }),
      ];
      expect(await sendBatch(inner(payment(alice, bob), { payer: alice }), ...calls)).to.equal('SUCCESS');
      const number = lastBlock();
      const { block, receipts, logs } = await expectConsistent(relay, number);
      expect(block.transactions.map(({ hash }) => hash)).to.eql(calls.map(({ hash }) => hash));
      expect(block.transactions.map(({ from }) => from)).to.eql([alice.address, alice.address, bob.address]);
      expect(receipts.map(({ status }) => status)).to.eql(['0x1', '0x1', '0x1']);
      expect(receipts.map((receipt) => receipt.logs.length)).to.eql([2, 0, 1]);
      expect(await relay.call('eth_getLogs', { fromBlock: number, toBlock: number, address: emitter })).to.eql(logs);
      expect(await relay.call('eth_getTransactionReceipt', calls[2].hash)).to.eql(receipts[2]);

      const traces = await relay.call('debug_traceBlockByNumber', number, { tracer: 'callTracer' });
      expect(traces.map(({ txHash }) => txHash)).to.eql(calls.map(({ hash }) => hash));
      expect(traces[2].result).to.include({ from: bob.address, to: emitter, value: hex(WEIBARS) });
      const { structLogs } = await relay.call('debug_traceTransaction', calls[1].hash, {});
      expect(structLogs.map(({ op }) => op)).to.include('SSTORE');
    });

    it('shows the calls of a reverted batch as failed, with no log and no change of state', async () => {
      const calls = [ethereum(alice, { to: emitter, data: word(2) }), ethereum(bob, { to: cell, data: word(99) })];
      const before = net.chain.balanceOf(alice.address);
      expect(await sendBatch(...calls, failing())).to.equal('INNER_TRANSACTION_FAILED');
      const number = lastBlock();
      const { receipts, logs } = await expectConsistent(relay, number);
      expect(receipts.map(({ transactionHash }) => transactionHash)).to.eql(calls.map(({ hash }) => hash));
      expect(receipts.map(({ status }) => status)).to.eql(['0x0', '0x0']);
      expect(logs).to.eql([]);
      expect(await relay.call('eth_getLogs', { fromBlock: number, toBlock: number })).to.eql([]);
      expect(await relay.call('eth_getStorageAt', cell, '0x0', number)).not.to.equal(word(99));
      // As on Hedera, the sender's nonce is used up, and the sender pays for the whole gas limit.
      expect(await relay.call('eth_getTransactionCount', alice.address, number)).to.equal('0x1');
      expect(before - net.chain.balanceOf(alice.address)).to.equal(100_000n * GAS_PRICE);

      const trace = await relay.call('debug_traceTransaction', calls[0].hash, { tracer: 'callTracer' });
      expect(trace).to.have.property('error');
      const [flat] = await relay.call('trace_transaction', calls[1].hash);
      expect(flat).to.have.property('error');
      const diffMode = { tracer: 'prestateTracer', tracerConfig: { diffMode: true } };
      const { post } = await relay.call('debug_traceTransaction', calls[1].hash, diffMode);
      expect(post).to.have.all.keys(bob.address);
    });
  });
});
