import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { AccountDeleteTransaction, PrivateKey, TransferTransaction } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import WebSocket from 'ws';
import { mirrorAddress } from '../../src/config/values/mirror-address.js';
import { HttpReader } from '../../src/dev/fork/http-reader.js';
import { RequestRate } from '../../src/hedera/mirror/pool/request-rate.js';
import { GAS, openLive, view } from '../dev/fork/live.js';
import { hex, startNode } from '../dev/node.js';
import { rejection } from '../devnet/harness.js';
import { idOf } from '../devnet/tokens/kit.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

/** A failure that is not retried, so that a test need not wait for the retries. */
const LASTING = { status: 429, headers: { 'retry-after': '3600' }, count: Infinity };

describe('a fork whose remote mirror misbehaves', () => {
  const [own, ownForAll] = [cleanup(), cleanup(after)];
  let live, gold, trader, forkBlockNumber, nonce;
  const signedSwap = () => sign(trader, { ...live.swap(gold, 10), gasLimit: GAS, nonce });

  before(async () => {
    live = ownForAll(await openLive());
    ({ gold, trader } = live);
    nonce = Number(live.chain.nonceOf(trader.address));
    forkBlockNumber = live.chain.cutBlock();
  });
  afterEach(() => live.mirror.clearFaults());

  it('retries throttled, broken and malformed answers, and caches none of them', async () => {
    async function swap(options) {
      const node = own(await live.fork(options));
      const { gasUsed, logs } = await node.receipt(await node.call('eth_sendRawTransaction', signedSwap().raw));
      return {
        gasUsed,
        logs: logs.map(({ data }) => data),
        gold: await view(node, gold, 'balanceOf', [trader.address]),
      };
    }
    const expected = await swap();
    for (const fault of [
      { status: 429, headers: { 'retry-after': '0.1' }, path: '/state?' },
      { status: 404, body: '<html>Not found</html>', path: `/tokens/${idOf(gold)}` },
      { status: 502, path: '/contracts/call' },
      { fail: 'garbage', path: trader.address },
      { fail: 'half-body', path: '/contracts/results' },
      { fail: 'reset', path: '/network/fees' },
    ]) {
      live.mirror.inject(fault);
    }
    expect(await swap({ forkBlockNumber })).to.eql(expected);
    live.mirror.inject(LASTING);
    expect(await swap({ forkBlockNumber })).to.eql(expected);
  });

  it('fails calls, edits and mining with the reason, and keeps a waiting transaction for later', async () => {
    const node = own(await live.fork());
    await node.call('evm_setAutomine', false);
    const hash = await node.call('eth_sendRawTransaction', signedSwap().raw);
    const head = await node.head();
    live.mirror.inject(LASTING);
    for (const call of [
      ['evm_mine'],
      ['eth_call', { from: trader.address, ...live.swap(gold, 1) }],
      ['eth_estimateGas', { from: trader.address, ...live.swap(gold, 1) }],
      ['eth_getBalance', live.pair, 'latest'],
      ['eth_getStorageAt', live.pair, '0x0', 'latest'],
      ['eth_getLogs', { fromBlock: '0x1' }],
      ['anvil_setStorageAt', live.pair, '0x0', `0x${'00'.repeat(32)}`],
      ['anvil_reset', { forking: {} }],
    ]) {
      const { code, message } = await node.error(...call);
      expect({ code, message }, call[0]).to.eql({
        code: -32002,
        message: `mirror node unavailable: the fork cannot read from ${live.devnet.mirrorUrl}: it is limiting the relay's requests (HTTP 429)`,
      });
    }
    const client = live.clientFor(trader.accountId, PrivateKey.fromStringECDSA(trader.privateKey), node.network);
    const transfer = new TransferTransaction()
      .addTokenTransfer(idOf(gold), trader.accountId, -1)
      .addTokenTransfer(idOf(gold), node.accounts[1].accountId, 1);
    await rejection(transfer.execute(client.setMaxAttempts(1)));

    live.mirror.clearFaults();
    expect(await node.head()).to.eql(head);
    await node.call('evm_mine');
    expect(await node.receipt(hash)).to.include({ status: '0x1', blockNumber: hex(Number(head.number) + 1) });
    expect(await view(node, gold, 'balanceOf', [trader.address])).to.equal(190n);
  });

  it('mines a slow transaction into the block that it ran in, on a realistic node that was reset to a fork', async () => {
    // The remote account with the usual operator's number must stay as it is, so the fork needs another operator.
    const other = own(await openLive());
    const removal = new AccountDeleteTransaction()
      .setAccountId('0.0.1001')
      .setTransferAccountId(other.trader.accountId);
    const payer = other.clientFor(other.owner.accountId, PrivateKey.fromStringECDSA(other.owner.privateKey));
    await (await (await removal.freezeWith(payer).sign(other.operatorKey)).execute(payer)).getReceipt(payer);
    const node = own(await startNode({ realistic: true, accounts: 1 }));
    const socket = new WebSocket(node.url.replace('http', 'ws'));
    own({ close: () => socket.terminate() });
    const heads = [];
    socket.on('message', (text) => heads.push(JSON.parse(text).params?.result.number));
    await once(socket, 'open');
    socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_subscribe', params: ['newHeads'] }));
    await until(() => heads.length > 0);

    await node.call('anvil_reset', { forking: { jsonRpcUrl: other.forkUrl } });
    const { forkBlockNumber: first } = (await node.call('anvil_metadata')).forkedNetwork;
    heads.length = 0;
    expect(await other.get('/accounts/0.0.1001', node.mirrorUrl)).to.include({ deleted: true });
    other.mirror.inject({ path: '/state?', delayMs: 2500 });
    const swap = { ...other.swap(other.gold, 10), gasLimit: GAS, nonce };
    const hash = await node.call('eth_sendRawTransaction', sign(other.trader, swap).raw);
    const receipt = await until(() => node.receipt(hash), 15_000);
    expect(receipt.status).to.equal('0x1');
    const { timestamp, block_number } = await other.get(`/contracts/results/${hash}`, node.mirrorUrl);
    const block = await other.get(`/blocks/${block_number}`, node.mirrorUrl);
    expect(timestamp).to.equal(block.timestamp.from);
    expect(heads[0]).to.equal(hex(first + 1));
  });

  it('runs the transactions that a realistic node has accepted, in order, once the mirror has recovered', async () => {
    const node = own(await live.fork({ realistic: true }));
    live.mirror.inject({ ...LASTING, path: '/state?', count: 2 });
    const payment = sign(trader, { to: trader.address, gasLimit: GAS, nonce: nonce + 1 });
    const hashes = await Promise.all(
      [signedSwap(), payment].map(({ raw }) => node.call('eth_sendRawTransaction', raw)),
    );
    for (const hash of hashes) expect((await until(() => node.receipt(hash), 15_000)).status).to.equal('0x1');
  });

  it('closes although an accepted transaction is waiting for the mirror', async () => {
    const node = await live.fork({ realistic: true });
    live.mirror.inject({ ...LASTING, path: '/state?' });
    const warned = once(process, 'warning');
    void node.send('eth_sendRawTransaction', signedSwap().raw).catch(() => undefined);
    const [warning] = await warned;
    await node.close();
    expect(warning.message).to.include('A transaction is waiting, because the fork cannot read from');
  });

  it('drops a transaction that needs state which the mirror can never show, and mines the next one', async () => {
    const node = own(await live.fork());
    const body = JSON.stringify({ _status: { messages: [{ message: 'Not Implemented' }] } });
    live.mirror.inject({ path: '/contracts/call', status: 501, body, count: Infinity });
    const { raw, hash } = signedSwap();
    const { code, message } = await node.error('eth_sendRawTransaction', raw);
    expect(code).to.equal(-32000);
    expect(message).to.match(/^the fork lacks remote state: the mirror node refused a call at block/);

    await node.call('evm_setAutomine', false);
    await node.call('eth_sendRawTransaction', raw);
    const payment = await node.submit({ to: node.bob, value: '0x0' });
    await node.call('evm_mine');
    expect((await node.head()).transactions).to.eql([payment]);
    expect((await node.error('eth_getTransactionReceipt', hash)).message).to.include('the fork lacks remote state');
  });

  it("says so if the URL is a relay's and not a mirror's", async () => {
    const node = own(await startNode({ accounts: 0 }));
    const { message } = await node.error('anvil_reset', { forking: { jsonRpcUrl: node.url } });
    expect(message).to.include("its answer is not in the format of a mirror node's REST API");
  });

  it('makes at most 50 requests a second by default, also across resets', async () => {
    live.mirror.resetRequests();
    const startedMs = performance.now();
    const node = own(await live.fork({ fork: live.devnet.mirrorUrl, accounts: 0 }));
    for (let resets = 0; resets < 6; resets++) await node.call('anvil_reset', { forking: {} });
    const burst = 5;
    const allowed = burst + (50 * (performance.now() - startedMs)) / 1000;
    expect(live.mirror.requests().length).to.be.within(50, allowed);
  });

  describe('its reader', () => {
    const readerOf = (patience) =>
      own(new HttpReader(mirrorAddress.parse(live.devnet.mirrorUrl), new RequestRate(1000), patience));

    it('gives up on a mirror that hangs, after a bounded number of attempts', async () => {
      const reader = readerOf({ timeoutMs: 100, pausesMs: { fault: [1, 1] }, maxRetryAfterMs: 0 });
      live.mirror.inject({ fail: 'hang', count: Infinity });
      live.mirror.resetRequests();
      expect((await rejection(reader.get('blocks/1'))).message).to.include('it did not answer within 0.1 s');
      expect(live.mirror.requests()).to.have.length(3);
    });

    it('holds back every request for as long as a 429 asks', async () => {
      const reader = readerOf();
      live.mirror.inject({ status: 429, headers: { 'retry-after': '1' } });
      live.mirror.resetRequests();
      const startedMs = performance.now();
      const throttled = reader.get('blocks/1');
      await until(() => live.mirror.requests().length === 1);
      await sleep(300);
      await reader.get('blocks/2');
      expect(performance.now() - startedMs).to.be.above(990);
      expect(JSON.parse(await throttled).number).to.equal(1);
    });
  });
});
