import { expect } from 'chai';
import { getCreate2Address, getCreateAddress, keccak256 } from 'ethers';
import { formatTimestamp, parseTimestamp } from '../../src/hedera/timestamp.js';
import { HBAR, stranger, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { useAlteringMirror } from './altering-mirror.js';
import { Child, hex, useNetwork, word } from './network.js';

const value = HBAR * WEIBARS_PER_TINYBAR;
const SETTINGS = { DEBUG_API_ENABLED: 'true' };

describe('the trace methods for indexers', () => {
  const net = useNetwork({ settings: SETTINGS });
  const childOf = (salt) => getCreate2Address(net.probe.address, word(salt), keccak256(Child.bytecode)).toLowerCase();

  describe('trace_filter', () => {
    let range, all;
    const filter = (criteria) => net.relay.call('trace_filter', { ...range, ...criteria });

    before(async () => {
      const [alice, bob, carol] = net.accounts;
      const first = await net.invoke('spawn', [word(1)]);
      await net.inOneBlock(async () => {
        for (let count = 0; count < 10; count++) await net.send(bob, { to: alice.address, value });
      });
      for (let count = 0; count < 12; count++) net.chain.cutBlock();
      const last = await net.invoke('pay', [carol.address], { from: bob, value });
      range = { fromBlock: first.block, toBlock: last.block };
    });

    beforeEach(async () => (all = await filter({})));

    it('gives the traces of each block in turn', async () => {
      const each = [];
      for (let number = Number(range.fromBlock); number <= Number(range.toBlock); number++) {
        each.push(...(await net.relay.call('trace_block', hex(number))));
      }
      expect(all).to.have.length(16).and.deep.equal(each);
      expect(await net.relay.call('trace_filter', {})).to.deep.equal(all.slice(14));
      expect(await net.relay.call('trace_filter', { blockHash: all[0].blockHash })).to.deep.equal(all.slice(0, 4));
    });

    it('matches senders and recipients, of inner calls and creations too', async () => {
      const [, bob, carol] = net.accounts;
      const [probe, child] = [net.probe.address, childOf(1)];
      const at = (...indexes) => indexes.map((index) => all[index]);
      expect(await filter({ toAddress: [child], fromAddress: null })).to.deep.equal(at(1, 2, 3));
      expect(await filter({ fromAddress: [probe], mode: 'union' })).to.deep.equal(at(1, 2, 3, 15));
      expect(await filter({ fromAddress: [bob.address], toAddress: [probe] })).to.deep.equal(at(14));
      expect(await filter({ fromAddress: [probe], toAddress: [probe, carol.address], mode: 'union' })).to.deep.equal(
        at(0, 1, 2, 3, 14, 15),
      );
    });

    it('pages through the matches, and stops reading once it has enough', async () => {
      expect(await filter({ after: 3, count: 10 })).to.deep.equal(all.slice(3, 13));
      expect(await filter({ fromAddress: [net.probe.address], after: 2 })).to.deep.equal([all[3], all[15]]);
      expect(await filter({ count: 0 })).to.deep.equal([]);
      const requests = await net.mirrorCalls(() => filter({ count: 1 }));
      expect(requests.filter((request) => request.includes('/actions'))).to.have.length(1);
    });

    it('refuses a filter that it cannot answer', async () => {
      const message = async (criteria) => (await net.relay.error('trace_filter', criteria)).message;
      for (let count = 0; count < 101; count++) net.chain.cutBlock();
      expect(await net.relay.call('trace_filter', { fromBlock: '0x0', toBlock: hex(100), count: 1 })).to.have.length(1);
      expect(await net.relay.error('trace_filter', { fromBlock: '0x0', toBlock: hex(101) })).to.deep.equal({
        code: -32602,
        message: 'Block range too large; currently limited to 100 blocks',
      });
      expect(await message({ fromBlock: '0x2', toBlock: '0x1' })).to.contain('fromBlock cannot be greater');
      expect(await message({ toBlock: '0xffffff' })).to.equal('header not found');
      expect(await message({ blockHash: word(1), toBlock: '0x1' })).to.contain('cannot specify both');
      expect(await message({ address: [net.probe.address] })).to.contain('"address"');
      expect(await message({ count: -1 })).to.contain('expected a whole number');
      expect(await message({ toAddress: Array(1001).fill(net.probe.address) })).to.contain('the limit is 1000');
    });
  });

  describe('a replay', () => {
    const altered = useAlteringMirror(net, SETTINGS);
    const diffOf = async ({ hash }, relay = net.relay) =>
      (await relay.call('trace_replayTransaction', hash, ['stateDiff'])).stateDiff;
    const balanceOf = (address) => hex(net.chain.balanceOf(address) * WEIBARS_PER_TINYBAR);
    const changed = (from, to) => ({ '*': { from, to } });
    const SAME = { balance: '=', code: '=', nonce: '=', storage: {} };

    /** Runs a transaction of the first account, and returns it with the diff that its sender should have. */
    async function run(send) {
      const { address } = net.accounts[0];
      const before = balanceOf(address);
      const sent = await send();
      const nonce = changed(hex(sent.nonce), hex(sent.nonce + 1));
      return { sent, sender: { [address]: { ...SAME, balance: changed(before, balanceOf(address)), nonce } } };
    }

    it('has only the parts that were asked for, for a transaction as for its block', async () => {
      const { hash, block } = await net.invoke('sender', []);
      const bare = { output: word(net.accounts[0].address), stateDiff: null, trace: [], vmTrace: null };
      expect(await net.relay.call('trace_replayTransaction', hash, [])).to.deep.equal({
        ...bare,
        transactionHash: hash,
      });
      const full = await net.relay.call('trace_replayTransaction', hash, ['trace', 'stateDiff']);
      const [{ type, action, result }] = await net.relay.call('trace_transaction', hash);
      expect(full.trace).to.deep.equal([{ type, action, result, subtraces: 0, traceAddress: [] }]);
      expect(await net.relay.call('trace_replayBlockTransactions', block, ['stateDiff', 'trace'])).to.deep.equal([
        full,
      ]);
    });

    it('is null for what does not exist, and refuses vmTrace', async () => {
      expect(await net.relay.call('trace_replayTransaction', word(1), ['trace'])).to.equal(null);
      expect(await net.relay.call('trace_replayBlockTransactions', '0xffffff', ['trace'])).to.equal(null);
      expect(await net.relay.error('trace_replayBlockTransactions', 'latest', ['trace', 'vmTrace'])).to.deep.equal({
        code: -32000,
        message: 'vmTrace is not supported: use debug_traceTransaction for opcodes',
      });
    });

    it("separates a transaction's changes from those of its neighbours in the block", async () => {
      let subject, before;
      await net.inOneBlock(async () => {
        await net.invoke('store', [5], { value });
        before = balanceOf(net.probe.address);
        subject = await run(() => net.invoke('store', [6], { value }));
        await net.invoke('store', [7], { value });
      });
      expect(await diffOf(subject.sent)).to.deep.equal({
        ...subject.sender,
        [net.probe.address]: {
          ...SAME,
          balance: changed(before, hex(BigInt(before) + value)),
          storage: { [word(0)]: changed(word(5), word(6)) },
        },
      });
    });

    it('shows only the fee and the nonce of a failed transaction', async () => {
      const { sent, sender } = await run(() => net.invoke('fail', [0]));
      expect(await diffOf(sent)).to.deep.equal(sender);
    });

    it('shows a new account, as prestateTracer does', async () => {
      const { address } = stranger();
      const { sent, sender } = await run(() => net.send(net.accounts[0], { to: address, value }));
      expect(await diffOf(sent)).to.deep.equal({
        ...sender,
        [address]: { balance: { '+': hex(value) }, code: { '+': '0x' }, nonce: { '+': '0x0' }, storage: {} },
      });
      const config = { tracer: 'prestateTracer', tracerConfig: { diffMode: true } };
      const { pre, post } = await net.relay.call('debug_traceTransaction', sent.hash, config);
      expect({ pre: pre[address], post: post[address] }).to.deep.equal({
        pre: undefined,
        post: { balance: hex(value) },
      });
    });

    it("shows a new contract and its creator's nonce, as prestateTracer does", async () => {
      const nonce = Number(net.chain.nonceOf(net.probe.address));
      const { sent, sender } = await run(() => net.invoke('spawn', [word(2)]));
      const code = await net.relay.call('eth_getCode', childOf(2));
      expect(await diffOf(sent)).to.deep.equal({
        ...sender,
        [net.probe.address]: { ...SAME, nonce: changed(hex(nonce), hex(nonce + 1)) },
        [childOf(2)]: { balance: { '+': '0x0' }, code: { '+': code }, nonce: { '+': '0x1' }, storage: {} },
      });
      const config = { tracer: 'prestateTracer', tracerConfig: { diffMode: true } };
      const { post } = await net.relay.call('debug_traceTransaction', sent.hash, config);
      expect(post[childOf(2)]).to.deep.equal({ code, nonce: 1 });
    });

    it('keeps the balance that an address had before a contract was deployed to it', async () => {
      await net.send(net.accounts[1], { to: childOf(3), value });
      const diff = await diffOf(await net.invoke('spawn', [word(3)], { gasLimit: 2_000_000 }));
      const code = changed('0x', await net.relay.call('eth_getCode', childOf(3)));
      expect(diff[childOf(3)]).to.deep.equal({ ...SAME, code, nonce: changed('0x0', '0x1') });
    });

    it('shows HBAR that reached an account without a call to it', async () => {
      const [alice, bob] = net.accounts;
      const before = balanceOf(bob.address);
      // Init code that destroys the new contract in favour of Bob.
      const { sent, sender } = await run(() => net.send(alice, { data: `0x73${bob.address.slice(2)}ff`, value }));
      expect(await diffOf(sent)).to.deep.equal({
        ...sender,
        [bob.address]: { ...SAME, balance: changed(before, balanceOf(bob.address)) },
      });
    });

    it('adds the transfers of its child records, and of no other record', async () => {
      const [, bob, carol] = net.accounts;
      const before = balanceOf(bob.address);
      const { sent, sender } = await run(() => net.invoke('sender', []));
      await altered.relay.call('eth_getTransactionReceipt', sent.hash);
      altered.mirror.alter = ({ path, json }) => {
        if (!path.startsWith('transactions?') || path.includes('account.id')) return;
        const own = json.transactions.find((record) => record.consensus_timestamp === sent.consensusTimestamp);
        const later = (nanos) => formatTimestamp(parseTimestamp(own.consensus_timestamp) + nanos);
        const paying = ({ accountId }) => ({
          ...own,
          name: 'CRYPTOTRANSFER',
          transfers: [{ account: accountId, amount: 1 }],
        });
        json.transactions.push(
          { ...paying(bob), consensus_timestamp: later(1n), parent_consensus_timestamp: own.consensus_timestamp },
          { ...paying(carol), consensus_timestamp: later(2n) },
        );
      };
      expect(await diffOf(sent, altered.relay)).to.deep.equal({
        ...sender,
        [bob.address]: { ...SAME, balance: changed(before, hex(BigInt(before) + WEIBARS_PER_TINYBAR)) },
      });
    });

    it('is empty for a native token transfer', async () => {
      const [alice, bob] = net.accounts;
      const sent = net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n });
      expect(await diffOf(sent)).to.deep.equal({});
    });

    it("fails if the mirror lacks the transaction's transfers", async () => {
      const sent = await net.invoke('store', [8]);
      await altered.relay.call('eth_getTransactionReceipt', sent.hash);
      altered.mirror.alter = ({ json }) => void json.transactions?.splice(0);
      expect(await altered.relay.error('trace_replayTransaction', sent.hash, ['stateDiff'])).to.deep.equal({
        code: -32002,
        message: 'mirror node unavailable: it lacks the transfers of a transaction',
      });
    });
  });

  it('ask the mirror for the calls of a transfer only if it could have made some', async () => {
    const [alice, bob] = net.accounts;
    // A contract whose code calls Bob, whatever its call data.
    const code = `5f5f5f5f5f73${bob.address.slice(2)}5af100`;
    const deployment = await net.send(alice, { data: `0x7c${code}5f52601d6003f3` });
    const forwarder = getCreateAddress({ from: alice.address, nonce: deployment.nonce });
    const [plain, forwarded] = [await net.send(alice, { to: bob.address }), await net.send(alice, { to: forwarder })];
    await net.relay.call('eth_getTransactionReceipt', plain.hash);
    expect(await net.mirrorCalls(() => net.relay.call('trace_transaction', plain.hash))).to.deep.equal([]);
    expect(await net.relay.call('trace_transaction', forwarded.hash)).to.have.length(2);
  });
});
