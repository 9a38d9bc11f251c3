import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { PREFIX } from '../storage/redis-dump.js';
import { adminOf, SETTINGS } from '../storage/scenario.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';

describe('the receipt of a transaction that did not run', () => {
  const own = cleanup(after);
  let devnet, chain, node, relay, redis;

  before(async () => {
    [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    chain = devnet.controls.chain;
    [node] = devnet.controls.nodes;
  });

  const start = async (settings) =>
    own(
      await startRelay(devnet, { ADMIN_API_KEY: SETTINGS.ADMIN_API_KEY, USE_ASYNC_TX_PROCESSING: true, ...settings }),
    );
  const send = ({ raw }) => relay.call('eth_sendRawTransaction', raw);
  const receiptOf = ({ hash }) => relay.call('eth_getTransactionReceipt', hash);
  const receiptErrorOf = ({ hash }) => relay.error('eth_getTransactionReceipt', hash);
  const stayBusyFor = ({ hash }) => node.inject({ precheck: 'BUSY', count: Infinity, ethereumHash: hash });

  /** Two transactions of a new sender with the same nonce. The second offers enough to replace the first. */
  function rivals(nonce = 0) {
    const sender = chain.createAccount();
    const transfer = (fields) => sign(sender, { to: devnet.accounts[0].address, nonce, ...fields });
    return { first: transfer(), second: transfer({ price: 2n * GAS_PRICE }), transfer };
  }

  /** Waits until the transaction is dropped, and returns the reason that the admin API gives. */
  function reasonFor({ hash }) {
    return until(async () => {
      const { state, steps } = await adminOf(relay)(`transactions/${hash}`);
      return state === 'dropped' && steps.findLast(({ event }) => event === 'dropped').message;
    });
  }

  /** Has the network refuse the transaction for good, after its sender has been given the hash. */
  async function sendAndDrop(transaction, stage) {
    const ethereumHash = transaction.hash;
    node.inject({ precheck: 'BUSY', count: 2, ethereumHash });
    if (stage === 'precheck') node.inject({ precheck: 'INVALID_ETHEREUM_TRANSACTION', ethereumHash });
    else chain.failAtConsensus('INVALID_ETHEREUM_TRANSACTION', 1, { ethereumHash });
    await send(transaction);
    expect(await reasonFor(transaction)).to.equal('transaction rejected: INVALID_ETHEREUM_TRANSACTION');
  }

  const rejection = ({ hash }, hederaStatus) => ({
    code: -32003,
    message: `transaction rejected: ${hederaStatus}`,
    data: { txHash: hash, hederaStatus },
  });

  function isNullWhenSuperseded() {
    it('is null for a replaced transaction, before and after the replacement runs', async () => {
      const { first, second, transfer } = rivals(1);
      await send(first);
      await send(second);
      expect(await reasonFor(first)).to.equal(`replaced by transaction ${second.hash}`);
      expect(await receiptOf(first)).to.equal(null);

      await send(transfer({ nonce: 0 }));
      expect(await until(() => receiptOf(second))).to.include({ status: '0x1' });
      expect(await receiptOf(first)).to.equal(null);
      expect(await relay.call('eth_getTransactionByHash', first.hash)).to.equal(null);
    });

    it('is null when another relay has used the nonce', async () => {
      const { first, second } = rivals();
      stayBusyFor(first);
      await send(first);
      await chain.submitEthereum(second.raw);
      node.clearFaults();
      expect(await reasonFor(first)).to.equal('transaction rejected: WRONG_NONCE');
      expect(await receiptOf(first)).to.equal(null);
    });
  }

  describe('by default', () => {
    before(async () => (relay = await start({ REDIS_URL: redis.url })));

    isNullWhenSuperseded();

    it('is null for a replaced transaction whose earlier attempt the mirror shows as throttled', async () => {
      const { first, second } = rivals();
      chain.failAtConsensus('THROTTLED_AT_CONSENSUS', 1, { ethereumHash: first.hash });
      await send(first);
      await until(() => chain.records().some(({ ethereumHash }) => ethereumHash === first.hash));
      for (const transaction of [first, second]) stayBusyFor(transaction);
      await devnet.controls.idle();
      expect(await receiptOf(first)).to.equal(null);

      // A replacement is refused while an attempt is in flight.
      await until(() => send(second));
      expect(await reasonFor(first)).to.equal(`replaced by transaction ${second.hash}`);
      expect(await receiptOf(first)).to.equal(null);
      node.clearFaults();
      await until(() => receiptOf(second));
      expect(await receiptOf(first)).to.equal(null);
    });

    it('is null for a transaction behind a gap, when another relay has used both nonces', async () => {
      const { first, second, transfer } = rivals(1);
      await send(first);
      chain.holdBlocks();
      for (const { raw } of [transfer({ nonce: 0 }), second]) await chain.submitEthereum(raw);
      chain.releaseBlocks();
      expect(await reasonFor(first)).to.equal('nonce too low: next nonce 2, tx nonce 1');
      expect(await receiptOf(first)).to.equal(null);
    });

    for (const stage of ['precheck', 'consensus']) {
      it(`is error -32003 after a drop at ${stage}, and null once another transaction has the nonce`, async () => {
        const { first, second } = rivals();
        await sendAndDrop(first, stage);
        expect(await receiptErrorOf(first)).to.eql(rejection(first, 'INVALID_ETHEREUM_TRANSACTION'));

        await send(second);
        await until(() => receiptOf(second));
        expect(await receiptOf(first)).to.equal(null);
        expect(await reasonFor(first)).to.equal('transaction rejected: INVALID_ETHEREUM_TRANSACTION');
      });
    }

    it('stays error -32003 while another transaction with the nonce is only pending', async () => {
      const { first, second } = rivals();
      await sendAndDrop(first, 'precheck');
      stayBusyFor(second);
      await send(second);
      expect(await receiptErrorOf(first)).to.eql(rejection(first, 'INVALID_ETHEREUM_TRANSACTION'));
      node.clearFaults();
      await until(() => receiptOf(second));
    });

    it('follows the mirror for a transaction that another relay submitted', async () => {
      const { first, second } = rivals();
      chain.failAtConsensus('THROTTLED_AT_CONSENSUS', 1, { ethereumHash: first.hash });
      await chain.submitEthereum(first.raw);
      expect(await receiptErrorOf(first)).to.eql(rejection(first, 'THROTTLED_AT_CONSENSUS'));

      await chain.submitEthereum(second.raw);
      await until(async () => (await receiptOf(first)) === null);
    });

    describe('with a failure as an earlier release stored it, without sender and nonce', () => {
      async function stored(failure) {
        const { first } = rivals();
        await redis.client.set(`${PREFIX}{pool}:tx:${first.hash}`, JSON.stringify({ state: 'failed', failure }));
        return first;
      }

      for (const failure of [
        { code: -32000, message: `replaced by transaction 0x${'ab'.repeat(32)}` },
        { code: -32000, message: 'nonce too low: next nonce 2, tx nonce 1' },
        { code: -32003, message: 'transaction rejected: WRONG_NONCE', hederaStatus: 'WRONG_NONCE' },
      ]) {
        it(`is null for "${failure.message.slice(0, 40)}"`, async () => {
          expect(await receiptOf(await stored(failure))).to.equal(null);
        });
      }

      it('is error -32003 for any other reason', async () => {
        const hederaStatus = 'INSUFFICIENT_PAYER_BALANCE';
        const transaction = await stored({
          code: -32003,
          message: `transaction rejected: ${hederaStatus}`,
          hederaStatus,
        });
        expect(await receiptErrorOf(transaction)).to.eql(rejection(transaction, hederaStatus));
      });
    });
  });

  describe('with TX_STATUS_TRACING=false', () => {
    before(async () => (relay = await start({ TX_STATUS_TRACING: 'false' })));

    isNullWhenSuperseded();

    for (const stage of ['precheck', 'consensus']) {
      it(`is null after a drop at ${stage}, whose reason the admin API still gives`, async () => {
        const { first } = rivals();
        await sendAndDrop(first, stage);
        expect(await receiptOf(first)).to.equal(null);
      });
    }
  });
});
