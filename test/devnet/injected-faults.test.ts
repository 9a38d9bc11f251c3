import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { proto } from '@hiero-ledger/proto';
import { AccountId, FileCreateTransaction, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { decodeRlp, encodeRlp, keccak256 } from 'ethers';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { BASE_FEE, GAS_PRICE, HBAR, initCodeFor, mirrorId, openHarness, WEIBARS } from './harness.js';

const { ResponseCodeEnum: CODES } = proto;
const { NGHTTP2_NO_ERROR, NGHTTP2_REFUSED_STREAM } = constants;
const SUBMIT = '/proto.SmartContractService/callEthereum';
const RECEIPT = '/proto.CryptoService/getTransactionReceipts';
const UNKNOWN_CODE = 9999;

// These tests speak HTTP/2 directly, because the SDK hides `cost` and throws on a status code that it does not know.
describe('devnet: injected faults and limits', () => {
  const own = cleanup();
  let net, node, sender, to;

  beforeEach(async () => {
    net = own(await openHarness());
    [node] = net.nodes;
    [sender, { address: to }] = net.devnet.accounts;
  });

  function openSession() {
    const session = connect(`http://${node.address}`).on('error', () => undefined);
    own({ close: () => session.destroy() });
    return session;
  }

  /** Resolves with the stream's reset code and the response message. */
  function call(session, path, message) {
    const stream = session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc' });
    const prefix = Buffer.alloc(5);
    prefix.writeUInt32BE(message.length, 1);
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk)).on('error', () => undefined);
    stream.end(Buffer.concat([prefix, message]));
    return new Promise((resolve) => {
      stream.on('close', () => resolve({ rstCode: stream.rstCode, response: Buffer.concat(chunks).subarray(5) }));
    });
  }

  async function prepare(transaction, client = net.client) {
    await transaction.setNodeAccountIds([new AccountId(3)]).signWithOperator(client);
    const [wire] = proto.TransactionList.decode(transaction.toBytes()).transactionList;
    const { bodyBytes } = proto.SignedTransaction.decode(wire.signedTransactionBytes);
    return {
      bytes: proto.Transaction.encode(wire).finish(),
      id: proto.TransactionBody.decode(bodyBytes).transactionID,
    };
  }

  const transfer = (caps) => net.wrap(net.sign(sender, { to }), caps);

  async function precheck(transaction, client) {
    const { response } = await call(openSession(), SUBMIT, (await prepare(transaction, client)).bytes);
    const { nodeTransactionPrecheckCode: code, cost } = proto.TransactionResponse.decode(response);
    return { code, cost: BigInt(cost.toString()) };
  }

  async function queryReceipt(transactionID) {
    const query = proto.Query.encode({ transactionGetReceipt: { transactionID } }).finish();
    const { header, receipt } = proto.Response.decode(
      (await call(openSession(), RECEIPT, query)).response,
    ).transactionGetReceipt;
    return { precheck: header.nodeTransactionPrecheckCode, status: receipt?.status };
  }

  describe("a precheck's cost", () => {
    it('is the required fee when the fee cap is too low, and zero when the transaction is accepted', async () => {
      expect(await precheck(transfer({ maxFee: BASE_FEE - 1n }))).to.eql({
        code: CODES.INSUFFICIENT_TX_FEE,
        cost: BASE_FEE,
      });
      expect(await precheck(transfer({ maxFee: BASE_FEE }))).to.eql({ code: CODES.OK, cost: 0n });
    });

    it("is the fee without the allowance when the payer's balance is too low", async () => {
      const payer = net.chain.createAccount({ balanceTinybars: HBAR });
      const client = net.clientFor(payer.accountId, PrivateKey.fromStringECDSA(payer.privateKey));
      expect(await precheck(transfer({ allowance: HBAR }), client)).to.eql({
        code: CODES.INSUFFICIENT_PAYER_BALANCE,
        cost: BASE_FEE,
      });
    });

    it('follows congestion pricing', async () => {
      net.chain.setCongestionMultiplier(10);
      expect(await precheck(transfer({ maxFee: BASE_FEE }))).to.eql({
        code: CODES.INSUFFICIENT_TX_FEE,
        cost: 10n * BASE_FEE,
      });
      expect(net.chain.records()).to.eql([]);
      const signed = net.sign(sender, { to, offer: 10n * GAS_PRICE });
      expect(await net.statusOf(net.wrap(signed, { maxFee: 10n * BASE_FEE }))).to.equal('SUCCESS');
    });

    it('ignores congestion that begins after the precheck', async () => {
      net.chain.setCongestionMultiplier(10, { at: 'consensus' });
      expect(await net.statusOf(transfer({ maxFee: BASE_FEE }))).to.equal('INSUFFICIENT_TX_FEE');
    });
  });

  describe('an injected precheck', () => {
    it('has any name or number, and an optional cost', async () => {
      node.inject({ precheck: 'INSUFFICIENT_TX_FEE', costTinybars: 123n });
      node.inject({ precheck: 'WAITING_FOR_LEDGER_ID' });
      node.inject({ precheck: CODES.BUSY });
      node.inject({ precheck: UNKNOWN_CODE });
      expect(await precheck(transfer())).to.eql({ code: CODES.INSUFFICIENT_TX_FEE, cost: 123n });
      for (const code of [CODES.WAITING_FOR_LEDGER_ID, CODES.BUSY, UNKNOWN_CODE]) {
        expect(await precheck(transfer())).to.eql({ code, cost: 0n });
      }
      expect(node.submissions().map((submission) => submission.precheck)).to.eql([
        'INSUFFICIENT_TX_FEE',
        'WAITING_FOR_LEDGER_ID',
        'BUSY',
        '9999',
      ]);
    });

    it('is rejected if it is neither a name nor a 32-bit integer', () => {
      expect(() => node.inject({ precheck: 'NO_SUCH' })).to.throw(RangeError, 'Hedera has no status NO_SUCH');
      expect(() => node.inject({ precheck: 1.5 })).to.throw(RangeError, 'A status code is a 32-bit integer, not 1.5');
      expect(() => net.chain.failAtConsensus(2 ** 31)).to.throw(RangeError, '32-bit integer');
    });

    it('can target one Ethereum transaction', async () => {
      const signed = net.sign(net.devnet.accounts[2], { to });
      node.inject({ precheck: 'BUSY', ethereumHash: keccak256(signed) });
      expect(await precheck(transfer())).to.include({ code: CODES.OK });
      expect(await precheck(net.wrap(signed))).to.include({ code: CODES.BUSY });
      expect(await precheck(net.wrap(signed))).to.include({ code: CODES.OK });
    });

    it("can target one Ethereum transaction's receipt", async () => {
      const signed = net.sign(net.devnet.accounts[2], { to });
      const [other, target] = [await prepare(transfer()), await prepare(net.wrap(signed))];
      for (const { bytes } of [other, target]) await call(openSession(), SUBMIT, bytes);
      node.inject({ precheck: UNKNOWN_CODE, on: 'receipts', ethereumHash: keccak256(signed) });
      expect(await queryReceipt(other.id)).to.eql({ precheck: CODES.OK, status: CODES.SUCCESS });
      expect(await queryReceipt(target.id)).to.eql({ precheck: UNKNOWN_CODE, status: undefined });
    });
  });

  describe('failAtConsensus', () => {
    const GAS_LIMIT = 300_000;

    /** Sends 1 HBAR, and reports what the node, the ledger and the mirror say about the transaction. */
    async function outcome(fields = { to }) {
      const signed = net.sign(sender, { value: HBAR * WEIBARS, gasLimit: GAS_LIMIT, ...fields });
      const [balance, nonce] = [net.chain.balanceOf(sender.address), net.chain.nonceOf(sender.address)];
      const { bytes, id } = await prepare(net.wrap(signed));
      await call(openSession(), SUBMIT, bytes);
      const record = net.chain.records().at(-1);
      const { transactions } = await net.get(`/transactions/${mirrorId(record.transactionId)}`);
      const result = await net.get(`/contracts/results/${keccak256(signed)}`);
      expect(result.result).to.equal(transactions[0].result);
      return {
        receipt: (await queryReceipt(id)).status,
        record: record.status,
        mirror: result.result,
        gasUsed: result.gas_used,
        payerDebit: record.payerDebitTinybars,
        senderDebit: balance - net.chain.balanceOf(sender.address),
        nonceUsed: net.chain.nonceOf(sender.address) > nonce,
      };
    }

    const named = (status) => ({ receipt: CODES[status], record: status, mirror: status });
    const UNNAMED = { receipt: UNKNOWN_CODE, record: '9999', mirror: 'UNKNOWN' };
    const REJECTED = { gasUsed: 0, payerDebit: BASE_FEE, senderDebit: 0n, nonceUsed: false };
    const HALTED = {
      gasUsed: GAS_LIMIT,
      payerDebit: BASE_FEE,
      senderDebit: BigInt(GAS_LIMIT) * GAS_PRICE,
      nonceUsed: true,
    };

    it('ends a transaction before the EVM with any status', async () => {
      net.chain.failAtConsensus('INSUFFICIENT_GAS', 2);
      expect(await outcome()).to.eql({ ...named('INSUFFICIENT_GAS'), ...REJECTED });
      expect(await outcome()).to.eql({ ...named('INSUFFICIENT_GAS'), ...REJECTED });
      expect(await outcome()).to.include(named('SUCCESS'));
    });

    it('puts an unknown code in the receipt, and UNKNOWN on the mirror', async () => {
      net.chain.failAtConsensus(UNKNOWN_CODE);
      expect(await outcome()).to.eql({ ...UNNAMED, ...REJECTED });
      expect((await net.get('/contracts/results')).results.map(({ result }) => result)).to.eql(['UNKNOWN']);
    });

    it('keeps WRONG_NONCE out of the list of contract results', async () => {
      net.chain.failAtConsensus('WRONG_NONCE');
      expect(await outcome()).to.eql({ ...named('WRONG_NONCE'), ...REJECTED });
      expect((await net.get('/contracts/results')).results).to.eql([]);
    });

    it('uses the nonce and the gas, but moves no value, with `ran`', async () => {
      for (const status of ['INVALID_SIGNATURE', 'THROTTLED_AT_CONSENSUS', 'CONSENSUS_GAS_EXHAUSTED']) {
        net.chain.failAtConsensus(status, 1, { ran: true });
        expect(await outcome()).to.eql({ ...named(status), ...HALTED });
      }
      net.chain.failAtConsensus(UNKNOWN_CODE, 1, { ran: true });
      expect(await outcome({ data: initCodeFor('00') })).to.eql({ ...UNNAMED, ...HALTED });
      expect(await outcome()).to.include(named('SUCCESS'));
    });

    it('keeps the status of a transaction that does not reach the EVM, with `ran`', async () => {
      net.chain.failAtConsensus(UNKNOWN_CODE, 1, { ran: true });
      expect(await outcome({ to, nonce: 5 })).to.eql({ ...named('WRONG_NONCE'), ...REJECTED });
    });

    it('can target one Ethereum transaction, even if its call data is in a file', async () => {
      const signed = net.sign(net.devnet.accounts[2], { to, type: 0, data: '0xabcd' });
      const { fileId } = await net.receipt(await new FileCreateTransaction().setContents('abcd').execute(net.client));
      const withFile = () => net.wrap(encodeRlp(decodeRlp(signed).with(5, '0x'))).setCallDataFileId(fileId);
      net.chain.failAtConsensus('FAIL_INVALID', 1, { ethereumHash: keccak256(signed) });
      expect(await net.statusOf(transfer())).to.equal('SUCCESS');
      expect(await net.statusOf(withFile())).to.equal('FAIL_INVALID');
      expect(await net.statusOf(withFile())).to.equal('SUCCESS');
    });
  });

  describe('connection limits', () => {
    it('refuse streams beyond the concurrency limit, without processing them', async () => {
      node.setConnectionLimits({ maxConcurrentCalls: 2 });
      node.setRoundTrip(100);
      const { bytes } = await prepare(transfer());
      // The client writes all five streams before it has read the server's SETTINGS.
      const session = openSession();
      const calls = await Promise.all(Array.from({ length: 5 }, () => call(session, SUBMIT, bytes)));
      expect(calls.map(({ rstCode }) => rstCode)).to.eql([
        ...Array(2).fill(NGHTTP2_NO_ERROR),
        ...Array(3).fill(NGHTTP2_REFUSED_STREAM),
      ]);
      expect(session.remoteSettings.maxConcurrentStreams).to.equal(2);
      expect(node.submissions()).to.have.length(2);
    });

    it('send a GOAWAY at the maximum age, finish the running call and refuse the queued one', async () => {
      node.setConnectionLimits({ maxAgeMs: 500, maxConcurrentCalls: 1 });
      node.freeze();
      const { bytes } = await prepare(transfer());
      const session = openSession();
      await once(session, 'remoteSettings');
      const calls = [call(session, SUBMIT, bytes), call(session, SUBMIT, bytes)];
      const [errorCode] = await once(session, 'goaway');
      expect(errorCode).to.equal(NGHTTP2_NO_ERROR);
      node.thaw();
      const [running, queued] = await Promise.all(calls);
      expect(running.rstCode).to.equal(NGHTTP2_NO_ERROR);
      expect(queued.rstCode).to.equal(NGHTTP2_REFUSED_STREAM);
      expect(node.submissions().map((submission) => submission.precheck)).to.eql(['OK']);
    });

    it('close the open connections when they change, and can be turned off', async () => {
      node.setConnectionLimits({ maxConcurrentCalls: 1 });
      const limited = openSession();
      await once(limited, 'remoteSettings');
      node.setConnectionLimits({});
      await until(() => limited.closed);
      const [settings] = await once(openSession(), 'remoteSettings');
      expect(settings.maxConcurrentStreams).to.equal(2 ** 32 - 1);
    });

    it('must be positive integers', () => {
      expect(() => node.setConnectionLimits({ maxAgeMs: 0 })).to.throw(
        RangeError,
        'maxAgeMs must be a whole number from 1 to 1000000000, not 0',
      );
    });
  });

  describe('a lag for some mirror routes', () => {
    /** Submits a transfer, and returns a function that tells which routes show it. */
    async function submit() {
      const record = await net.chain.submitEthereum(net.sign(sender, { to }));
      const shows = async (path) => (await net.request(path)).status === 200;
      return async () => ({
        blocks: await shows(`/blocks/${record.blockNumber}`),
        transactions: await shows(`/transactions/${mirrorId(record.transactionId)}?nonce=0`),
      });
    }

    for (const path of ['/transactions', /^\/transactions\/[^?]+$/]) {
      it(`delays only the routes that match ${path}`, async () => {
        const earlier = await submit();
        net.mirror.setLag(15_000, { path });
        const later = await submit();
        expect(await earlier()).to.eql({ blocks: true, transactions: true });
        expect(await later()).to.eql({ blocks: true, transactions: false });
        net.advanceClock(15_000);
        expect(await later()).to.eql({ blocks: true, transactions: true });
      });
    }

    it('can be shorter than the lag of the other routes', async () => {
      net.mirror.setLag(15_000);
      net.mirror.setLag(0, { path: '/transactions' });
      expect(await (await submit())()).to.eql({ blocks: false, transactions: true });
    });

    it('delays idle(), and ends when the lag of the whole mirror is set', async () => {
      net.mirror.setLag(60_000, { path: '/transactions' });
      const visible = await submit();
      let isIdle = false;
      const idle = net.idle().then(() => (isIdle = true));
      expect(await visible()).to.include({ transactions: false });
      expect(isIdle).to.equal(false);
      net.mirror.setLag(0);
      await idle;
      expect(await visible()).to.include({ transactions: true });
    });
  });
});
