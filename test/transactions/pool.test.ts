import { expect } from 'chai';
import { getAddress, getCreateAddress } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, HBAR, WEIBARS_PER_TINYBAR, sign } from '../support/wallet.js';
import { REVERTER } from './contracts.js';

for (const shared of [false, true]) {
  describe(`the pool, ${shared ? 'on two replicas with Redis' : 'in memory'}`, () => {
    const own = cleanup(after);
    let devnet, chain, mirror, one, other, eager, sender, to;

    before(async () => {
      devnet = own(await startDevnet());
      ({ chain, mirror } = devnet.controls);
      const settings = shared ? { REDIS_URL: own(await startRedis()).url } : {};
      one = own(await startRelay(devnet, settings));
      other = shared ? own(await startRelay(devnet, settings)) : one;
      eager = own(await startRelay(devnet, { ...settings, USE_ASYNC_TX_PROCESSING: true }));
      to = devnet.accounts[0].address;
    });
    beforeEach(() => {
      sender = chain.createAccount();
    });
    afterEach(async () => {
      chain.setConsensusDelay(0);
      chain.setExchangeRate(12);
      mirror.setLag(0);
      await devnet.controls.idle();
    });

    const transfer = (nonce, fields) => sign(sender, { to, nonce, ...fields });
    const send = (relay, { raw }) => relay.send('eth_sendRawTransaction', raw);
    const statuses = (...transactions) =>
      chain
        .records()
        .filter(({ ethereumHash }) => transactions.some(({ hash }) => hash === ethereumHash))
        .map(({ status }) => status);
    const submissions = ({ hash }) =>
      devnet.controls.nodes[0].submissions().filter(({ ethereumHash }) => ethereumHash === hash);
    const untilPooled = (relay, { hash }) => until(() => relay.call('eth_getTransactionByHash', hash));
    const untilRejected = (relay, { hash }) =>
      until(async () => (await relay.send('eth_getTransactionReceipt', hash)).error);

    it('executes shuffled nonces in order, while the mirror lags', async () => {
      mirror.setLag(60_000);
      const transactions = [3, 1, 0, 2, 7, 9, 4, 8, 6, 5].map((nonce) => transfer(nonce));
      const answers = await Promise.all(
        transactions.map((transaction, index) => send(index % 2 ? one : other, transaction)),
      );
      expect(answers.map(({ result }) => result)).to.eql(transactions.map(({ hash }) => hash));
      await until(() => chain.nonceOf(sender.address) === 10n);
      expect(statuses(...transactions)).to.eql(Array(10).fill('SUCCESS'));
    });

    it('counts what the mirror lacks in the pending nonce, and shows it with null block fields', async () => {
      mirror.setLag(60_000);
      let last;
      for (let round = 0; round < 5; round++) {
        const nonce = await (round % 2 ? one : other).call('eth_getTransactionCount', sender.address, 'pending');
        expect(Number(nonce)).to.equal(round);
        last = transfer(round);
        expect((await send(round % 2 ? other : one, last)).result).to.equal(last.hash);
      }
      expect(chain.nonceOf(sender.address)).to.equal(5n);
      expect(await other.call('eth_getTransactionCount', sender.address, 'latest')).to.equal('0x5');
      expect(await other.call('eth_getTransactionReceipt', last.hash)).to.equal(null);
      expect(await other.call('eth_getTransactionByHash', last.hash)).to.include({
        hash: last.hash,
        from: sender.address,
        nonce: '0x4',
        blockHash: null,
        blockNumber: null,
        transactionIndex: null,
      });
      mirror.setLag(0);
      expect(await until(() => other.call('eth_getTransactionReceipt', last.hash))).to.include({ status: '0x1' });
    });

    it('sends the same bytes once, and gives each caller the hash, before and after they have run', async () => {
      chain.setConsensusDelay(200);
      const transaction = transfer(0);
      const answers = await Promise.all([one, other, one].map((relay) => send(relay, transaction)));
      answers.push(await send(other, transaction));
      // By now the relay has forgotten it, and only the mirror knows.
      await devnet.controls.idle();
      answers.push(await send(own(await startRelay(devnet)), transaction));
      expect(answers.map(({ result }) => result)).to.eql(Array(5).fill(transaction.hash));
      expect(submissions(transaction)).to.have.length(1);
    });

    it('gives up on a gap at no cost', async () => {
      const transaction = transfer(2);
      const answer = send(one, transaction);
      await untilPooled(other, transaction);
      expect(await other.call('txpool_status')).to.eql({ pending: '0x0', queued: '0x1' });
      devnet.controls.advanceClock(6000);
      expect((await answer).error).to.eql({ code: -32000, message: 'nonce too high: next nonce 0, tx nonce 2' });
      expect(submissions(transaction)).to.eql([]);
      expect(await other.call('txpool_status')).to.eql({ pending: '0x0', queued: '0x0' });
    });

    it('sees a gap close through another relay', async () => {
      const transaction = transfer(1);
      const answer = send(one, transaction);
      await untilPooled(one, transaction);
      await chain.submitEthereum(transfer(0).raw);
      expect((await answer).result).to.equal(transaction.hash);
      await until(() => chain.nonceOf(sender.address) === 2n);
    });

    it("does not make one sender wait for another's gap", async () => {
      const waiting = transfer(1);
      const answer = send(one, waiting);
      await untilPooled(one, waiting);
      const free = sign(chain.createAccount(), { to });
      await send(one, free);
      expect(statuses(free, waiting)).to.eql(['SUCCESS']);
      await Promise.all([send(other, transfer(0)), answer]);
    });

    it('replaces a waiting transaction for 10% more, and tells the first sender', async () => {
      const first = transfer(1);
      const firstAnswer = send(one, first);
      await untilPooled(other, first);
      expect((await send(other, transfer(1, { price: (GAS_PRICE * 11n) / 10n - 1n }))).error).to.eql({
        code: -32000,
        message: 'replacement transaction underpriced',
      });

      const second = transfer(1, { price: (GAS_PRICE * 11n) / 10n });
      const secondAnswer = send(other, second);
      expect((await firstAnswer).error).to.eql({ code: -32000, message: `replaced by transaction ${second.hash}` });
      await send(one, transfer(0));
      expect((await secondAnswer).result).to.equal(second.hash);
      expect(submissions(first)).to.eql([]);
    });

    it('does not replace what is submitted, and lists it as pending', async () => {
      chain.setConsensusDelay(60_000);
      const transactions = [transfer(0), transfer(1), transfer(3)];
      for (const transaction of transactions) await send(eager, transaction);
      await until(() => submissions(transactions[0]).length > 0);
      expect((await send(eager, transfer(0, { price: GAS_PRICE * 2n }))).error).to.eql({
        code: -32000,
        message: 'replacement transaction underpriced: nonce 0 is already submitted',
      });

      const reader = shared ? one : eager;
      const content = await reader.call('txpool_contentFrom', sender.address);
      expect([content.pending[0].hash, content.pending[1].hash, content.queued[3].hash]).to.eql(
        transactions.map(({ hash }) => hash),
      );
      expect(await reader.call('txpool_content')).to.eql({
        pending: { [getAddress(sender.address)]: content.pending },
        queued: { [getAddress(sender.address)]: content.queued },
      });
      expect(await reader.call('txpool_status')).to.eql({ pending: '0x2', queued: '0x1' });
      expect(await reader.call('eth_getTransactionCount', sender.address, 'pending')).to.equal('0x2');
      expect(await reader.call('eth_getTransactionCount', sender.address, 'latest')).to.equal('0x0');

      chain.setConsensusDelay(0);
      devnet.controls.advanceClock(60_000);
      await until(async () => {
        devnet.controls.advanceClock(1000);
        return (
          (await reader.call('txpool_status')).queued === '0x0' &&
          (await reader.call('txpool_status')).pending === '0x0'
        );
      });
    });

    it('gives the hash of a transaction that reverts, and goes on to the next nonce', async () => {
      await send(one, transfer(0, { to: null, data: REVERTER, gasLimit: 100_000 }));
      const call = transfer(1, { to: getCreateAddress({ from: sender.address, nonce: 0 }), gasLimit: 50_000 });
      const next = transfer(2);
      const answers = await Promise.all([send(one, call), send(other, next)]);
      expect(answers.map(({ result }) => result)).to.eql([call.hash, next.hash]);
      expect(statuses(call, next)).to.eql(['CONTRACT_REVERT_EXECUTED', 'SUCCESS']);
    });

    it('retries a throttled transaction alone, and then those behind it', async () => {
      const [first, second] = [transfer(0), transfer(1)];
      const secondAnswer = send(other, second);
      await untilPooled(one, second);
      chain.setConsensusDelay(200);
      chain.failAtConsensus('THROTTLED_AT_CONSENSUS');
      expect([(await send(one, first)).result, (await secondAnswer).result]).to.eql([first.hash, second.hash]);
      expect([statuses(first), statuses(second).at(-1)]).to.eql([['THROTTLED_AT_CONSENSUS', 'SUCCESS'], 'SUCCESS']);
      expect(await until(() => one.call('eth_getTransactionReceipt', first.hash))).to.include({ status: '0x1' });
    });

    it('gives up after three paid attempts, tells those behind it why, and takes the same bytes again', async () => {
      const [first, second] = [transfer(0), transfer(1)];
      chain.failAtConsensus('FAIL_INVALID', 3);
      await send(eager, first);
      await until(() => statuses(first).length === 2);
      await send(eager, second);
      const reader = shared ? one : eager;
      const [firstError, secondError] = await until(async () => {
        devnet.controls.advanceClock(500);
        const errors = [first, second].map(
          async ({ hash }) => (await reader.send('eth_getTransactionReceipt', hash)).error,
        );
        return (await errors[1]) && Promise.all(errors);
      });
      expect(firstError).to.eql({
        code: -32003,
        message: 'transaction rejected: FAIL_INVALID',
        data: { txHash: first.hash, hederaStatus: 'FAIL_INVALID' },
      });
      expect(secondError.message).to.equal(
        'transaction rejected: nonce too high: the transaction with nonce 0 failed before it (transaction rejected: FAIL_INVALID)',
      );
      expect([submissions(first).length, submissions(second).length]).to.eql([3, 0]);
      expect((await send(reader, first)).result).to.equal(first.hash);
    });

    it('gives the hash of bytes that have reverted through another relay, which a lookup by hash then hides', async () => {
      await chain.submitEthereum(transfer(0, { to: null, data: REVERTER, gasLimit: 100_000 }).raw);
      await devnet.controls.idle();
      mirror.setLag(60_000);
      const call = transfer(1, { to: getCreateAddress({ from: sender.address, nonce: 0 }), gasLimit: 50_000 });
      await chain.submitEthereum(call.raw);
      const answer = send(one, call);
      await until(() => statuses(call).length === 2);
      mirror.setLag(0);
      expect([(await answer).result, (await send(own(await startRelay(devnet)), call)).result]).to.eql([
        call.hash,
        call.hash,
      ]);
      expect(statuses(call)).to.eql(['CONTRACT_REVERT_EXECUTED', 'WRONG_NONCE']);
    });

    it('pauses a sender whose failures keep costing the operator', async () => {
      for (const [nonce, relay] of [one, other].entries()) {
        mirror.setLag(60_000);
        await chain.submitEthereum(transfer(nonce, { gasLimit: 30_000 }).raw);
        const stale = transfer(nonce);
        const answer = send(relay, stale);
        await until(() => statuses(stale).length > 0);
        mirror.setLag(0);
        expect((await answer).error.message).to.equal('transaction rejected: WRONG_NONCE');
        expect(submissions(stale)).to.have.length(1);
      }
      const { code, message } = (await send(one, transfer(2))).error;
      expect(code).to.equal(-32000);
      expect(message).to.match(/^sender is paused after 2 rejected transactions, try again in [12]s$/);

      devnet.controls.advanceClock(2000);
      expect((await send(one, transfer(2))).result).to.equal(transfer(2).hash);
    });

    it('counts what is queued or not yet mirrored against the balance', async () => {
      mirror.setLag(60_000);
      const value = 4000n * HBAR * WEIBARS_PER_TINYBAR;
      await send(one, transfer(0, { value }));
      const queued = transfer(2, { value });
      const answer = send(one, queued);
      await untilPooled(other, queued);
      expect((await send(other, transfer(1, { value }))).error.message).to.equal(
        'insufficient funds for gas * price + value: balance 10000000000000000000000, queued cost 8000029820000000000000, tx cost 4000014910000000000000',
      );
      await Promise.all([send(other, transfer(1)), answer]);
    });

    it('answers with the hash after 8 s, and gives a later rejection as the receipt', async () => {
      chain.setConsensusDelay(20_000);
      const transaction = transfer(0);
      const answer = send(one, transaction);
      await until(() => submissions(transaction).length > 0);
      devnet.controls.advanceClock(8000);
      expect((await answer).result).to.equal(transaction.hash);
      expect(await other.call('eth_getTransactionReceipt', transaction.hash)).to.equal(null);

      chain.changeKey(sender.address);
      devnet.controls.advanceClock(12_000);
      expect(await untilRejected(other, transaction)).to.deep.include({
        code: -32003,
        message: `transaction rejected: INVALID_SIGNATURE (invalid sender: the key of account ${sender.accountId} is no longer the key of ${sender.address})`,
      });
    });

    it("gives the relay's own reason as the receipt of a hash that never left", async () => {
      const transaction = transfer(1);
      expect((await send(eager, transaction)).result).to.equal(transaction.hash);
      devnet.controls.advanceClock(6000);
      expect(await untilRejected(shared ? one : eager, transaction)).to.eql({
        code: -32003,
        message: 'transaction rejected: nonce too high: next nonce 0, tx nonce 1',
        data: { txHash: transaction.hash },
      });
      expect(await eager.call('eth_getTransactionByHash', transaction.hash)).to.equal(null);
    });

    it('does not pay for a queued transaction that the gas price has outgrown', async () => {
      const outgrown = transfer(1);
      const answer = send(one, outgrown);
      await untilPooled(one, outgrown);
      chain.setExchangeRate(11);
      devnet.controls.advanceClock(1000);
      await send(one, transfer(0, { price: BigInt(await one.call('eth_gasPrice')) }));
      expect((await answer).error.message).to.match(/^max fee per gas less than block base fee/);
      expect(submissions(outgrown)).to.eql([]);
    });
  });
}
