import { createBlockFromRLP } from '@ethereumjs/block';
import { Hardfork, Mainnet, createCustomCommon } from '@ethereumjs/common';
import { expect } from 'chai';
import { decodeRlp, getBytes, getCreate2Address, hexlify, keccak256 } from 'ethers';
import { GAS_PRICE, HBAR, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { alteringMirror } from './altering-mirror.js';
import { Child, hex, probeAbi, useNetwork, word } from './network.js';

describe('the debug_ and trace_ methods', () => {
  const net = useNetwork({ settings: { DEBUG_API_ENABLED: 'true' } });
  const trace = ({ hash }, config) => net.relay.call('debug_traceTransaction', hash, config);
  const value = HBAR * WEIBARS_PER_TINYBAR;
  let spawned, child;

  before(async () => {
    spawned = await net.invoke('spawn', [word(1)]);
    child = getCreate2Address(net.probe.address, word(1), keccak256(Child.bytecode)).toLowerCase();
  });

  it('nest calls, under their aliases', async () => {
    const { calls, ...top } = await trace(spawned, { tracer: 'callTracer' });
    expect(top).to.deep.equal({
      type: 'CALL',
      from: net.accounts[0].address,
      to: net.probe.address,
      value: '0x0',
      gas: hex(1_000_000),
      gasUsed: (await net.relay.call('eth_getTransactionReceipt', spawned.hash)).gasUsed,
      input: probeAbi.encodeFunctionData('spawn', [word(1)]),
    });
    const parties = { from: net.probe.address, to: child };
    expect(calls).to.have.length(3);
    expect(calls[0]).to.include({
      ...parties,
      type: 'CREATE2',
      input: Child.bytecode,
      output: await net.relay.call('eth_getCode', child),
    });
    expect(calls[1])
      .to.include({ ...parties, type: 'STATICCALL', output: word(1) })
      .and.not.have.property('value');
    expect(calls[2]).to.include({ ...parties, error: 'execution reverted', revertReason: 'child says no' });
    expect(await trace(spawned, { tracer: 'callTracer', tracerConfig: { onlyTopCall: true } })).to.deep.equal(top);
  });

  it('give inner values in weibar', async () => {
    const to = net.accounts[1].address;
    const { calls } = await trace(await net.invoke('pay', [to], { value }), { tracer: 'callTracer' });
    expect(calls[0]).to.include({ to, value: hex(value) });
  });

  it('give a delegate call the value of its parent', async () => {
    // Init code that delegates to the Probe, without call data.
    const delegated = await net.send(net.accounts[0], { data: `0x5f5f5f5f73${net.probe.address.slice(2)}5af4`, value });
    const { calls } = await trace(delegated, { tracer: 'callTracer' });
    expect(calls).to.have.length(1);
    expect(calls[0]).to.include({ type: 'DELEGATECALL', to: net.probe.address, value: hex(value) });
  });

  for (const operation of ['SELFDESTRUCT', 'UNKNOWN', undefined]) {
    it(`show a SELFDESTRUCT that the mirror lists as an action of type ${operation}`, async () => {
      const to = net.accounts[1].address;
      const { hash } = await net.invoke('pay', [to], { value });
      const mirror = net.own(await alteringMirror(net.mirror.url));
      mirror.alter = ({ json }) =>
        void (json.actions && Object.assign(json.actions[1], { call_operation_type: operation, gas: 0, gas_used: 0 }));
      const relay = net.own(await net.startRelay({ MIRROR_NODE_URL: mirror.url, DEBUG_API_ENABLED: 'true' }));
      const from = net.probe.address;
      expect((await relay.call('debug_traceTransaction', hash, { tracer: 'callTracer' })).calls).to.deep.equal([
        { type: 'SELFDESTRUCT', from, to, value: hex(value), gas: '0x0', gasUsed: '0x0', input: '0x' },
      ]);
      expect((await relay.call('trace_transaction', hash))[1]).to.deep.include({
        type: 'suicide',
        action: { address: from, refundAddress: to, balance: hex(value) },
        result: null,
      });
    });
  }

  it('trace block 0 like any other', async () => {
    expect(await net.relay.call('debug_traceBlockByNumber', '0x0', { tracer: 'callTracer' })).to.deep.equal([]);
  });

  it('trace the failure that ran, and not a later replay', async () => {
    const reverted = await net.invoke('fail', [0]);
    await net.chain.submitEthereum(reverted.raw);
    expect(await trace(reverted, { tracer: 'callTracer' })).to.include({
      error: 'execution reverted',
      revertReason: 'no',
    });
    const { failed, returnValue, structLogs } = await trace(reverted);
    expect([failed, returnValue, structLogs.at(-1).op]).to.deep.equal([
      true,
      probeAbi.encodeErrorResult('Error', ['no']),
      'REVERT',
    ]);
    expect(await trace(await net.invoke('fail', [4], { gasLimit: 30_000 }), { tracer: 'callTracer' })).to.include({
      error: 'out of gas',
    });
  });

  it('flatten calls for trace_transaction and trace_block', async () => {
    const traces = await net.relay.call('trace_transaction', spawned.hash);
    expect(
      traces.map(({ type, traceAddress, subtraces, error }) => [type, traceAddress, subtraces, error]),
    ).to.deep.equal([
      ['call', [], 3, undefined],
      ['create', [0], 0, undefined],
      ['call', [1], 0, undefined],
      ['call', [2], 0, 'Reverted'],
    ]);
    expect(traces[1]).to.include({
      blockNumber: spawned.blockNumber,
      transactionHash: spawned.hash,
      transactionPosition: 0,
    });
    expect(traces[1].result.address).to.equal(child);
    expect(traces[2].action).to.include({ callType: 'staticcall', from: net.probe.address, to: child, value: '0x0' });
    expect(await net.relay.call('trace_block', spawned.block)).to.deep.equal(traces);
    expect(await net.relay.call('trace_transaction', word(1))).to.equal(null);
  });

  it("leave the intrinsic gas out of a flat trace's top frame", async () => {
    const { hash } = await net.send(net.accounts[0], { to: net.accounts[1].address, gasLimit: 21_005 });
    const [{ action, result }] = await net.relay.call('trace_transaction', hash);
    expect([action.gas, result.gasUsed]).to.deep.equal(['0x5', '0x0']);
  });

  it('give the state just before a transaction, and what it changed, inside a block', async () => {
    const [alice] = net.accounts;
    const balanceOf = ({ address }) => net.chain.balanceOf(address) * WEIBARS_PER_TINYBAR;
    let subject, before;
    await net.inOneBlock(async () => {
      await net.invoke('store', [5], { value });
      before = [alice, net.probe].map(balanceOf);
      subject = await net.invoke('store', [6], { value });
      await net.invoke('store', [7], { value });
    });
    const [code, { gasUsed }] = await Promise.all([
      net.relay.call('eth_getCode', net.probe.address),
      net.relay.call('eth_getTransactionReceipt', subject.hash),
    ]);
    const pre = {
      [alice.address]: { balance: hex(before[0]), nonce: subject.nonce },
      [net.probe.address]: { balance: hex(before[1]), nonce: 2, code, storage: { [word(0)]: word(5) } },
    };
    expect(await trace(subject, { tracer: 'prestateTracer' })).to.deep.equal(pre);
    expect(await trace(subject, { tracer: 'prestateTracer', tracerConfig: { diffMode: true } })).to.deep.equal({
      pre,
      post: {
        [alice.address]: { balance: hex(before[0] - value - BigInt(gasUsed) * GAS_PRICE), nonce: subject.nonce + 1 },
        [net.probe.address]: { balance: hex(before[1] + value), storage: { [word(0)]: word(6) } },
      },
    });
  });

  it('log opcodes as geth does, with its switches in either place', async () => {
    const stored = await net.invoke('store', [9]);
    const { structLogs } = await trace(stored);
    expect(structLogs[1]).to.deep.equal({
      pc: 2,
      op: 'PUSH1',
      gas: structLogs[0].gas - 3,
      gasCost: 3,
      depth: 1,
      stack: ['0x80'],
    });
    expect(structLogs.filter((step) => 'storage' in step).map(({ op }) => op)).to.deep.equal(['SSTORE']);
    const switches = { disableStack: true, enableMemory: true, limit: 4 };
    const brief = await trace(stored, switches);
    expect(brief.structLogs).to.have.length(4);
    expect(brief.structLogs[3])
      .to.deep.include({ memory: [word(0), word(0), word(0x80)] })
      .and.not.have.property('stack');
    expect(await trace(stored, { tracer: 'opcodeLogger', tracerConfig: switches })).to.deep.equal(brief);
  });

  it('log an endless loop in order, and stop at a limit far into it', async () => {
    const looped = await net.invoke('fail', [4], { gasLimit: 40_000 });
    const { structLogs, failed } = await trace(looped);
    expect([failed, structLogs.length > 4000]).to.eql([true, true]);
    expect(structLogs.slice(1).map(({ gas }) => gas)).to.eql(structLogs.slice(0, -1).map((s) => s.gas - s.gasCost));
    expect((await trace(looped, { limit: 3000 })).structLogs).to.eql(structLogs.slice(0, 3000));
  });

  it('trace a whole block, with a native token transfer in it', async () => {
    const [alice, bob] = net.accounts;
    const sent = [];
    const block = await net.inOneBlock(async () => {
      sent.push(await net.send(alice, { to: bob.address, value }));
      sent.push(net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n }));
      sent.push(await net.invoke('note', [1, 1]));
    });
    const { hash } = await net.relay.call('eth_getBlockByNumber', block, false);
    for (const config of [{ tracer: 'callTracer' }, { tracer: 'prestateTracer' }, {}]) {
      const each = await Promise.all(sent.map(async (one) => ({ txHash: one.hash, result: await trace(one, config) })));
      expect(await net.relay.call('debug_traceBlockByNumber', block, config)).to.deep.equal(each);
      expect(await net.relay.call('debug_traceBlockByHash', hash, config)).to.deep.equal(each);
    }
  });

  it('give raw forms that another implementation reads, with the roots that it computes', async () => {
    const sent = [];
    const number = await net.inOneBlock(async () => {
      for (const type of [0, 1, 2]) sent.push(await net.invoke('note', [1, type], { type }));
    });
    const shown = await net.relay.call('eth_getBlockByNumber', number, false);
    const common = createCustomCommon({ chainId: 298 }, Mainnet, { hardfork: Hardfork.Cancun });
    const block = createBlockFromRLP(getBytes(await net.relay.call('debug_getRawBlock', number)), { common });
    expect(block.transactions.map((transaction) => hexlify(transaction.hash()))).to.deep.equal(shown.transactions);
    expect(hexlify(await block.genTxTrie())).to.equal(shown.transactionsRoot);
    expect(await net.relay.call('debug_getRawHeader', shown.hash)).to.equal(hexlify(block.header.serialize()));
    expect(await net.relay.call('debug_getRawTransaction', sent[1].hash)).to.equal(sent[1].raw);

    const receipts = await net.relay.call('debug_getRawReceipts', number);
    const last = await net.relay.call('eth_getTransactionReceipt', sent[2].hash);
    expect(receipts.map((receipt) => receipt.slice(0, 4))).to.deep.equal(['0xf9', '0x01', '0x02']);
    const [status, gas, bloom, logs] = decodeRlp(`0x${receipts[2].slice(4)}`);
    expect([status, hex(gas), bloom]).to.deep.equal(['0x01', shown.gasUsed, last.logsBloom]);
    expect(logs).to.deep.equal(last.logs.map(({ address, topics, data }) => [address, topics, data]));
  });

  it('say what they cannot do', async () => {
    const message = async (...call) => (await net.relay.error(...call)).message;
    expect(await message('debug_traceTransaction', word(1))).to.equal('transaction not found');
    expect(await message('debug_traceTransaction', spawned.hash, { tracer: '4byteTracer' })).to.contain(
      'expected callTracer',
    );
    expect(
      await message('debug_traceTransaction', spawned.hash, { tracer: 'callTracer', tracerConfig: { withLog: true } }),
    ).to.match(/^withLog is not supported/);
    net.mirror.inject({ status: 404, path: 'opcodes' });
    expect(await message('debug_traceTransaction', spawned.hash)).to.match(/^the mirror node does not replay opcodes/);
  });

  it('can be turned off', async () => {
    const closed = net.own(await net.startRelay());
    for (const method of ['debug_traceTransaction', 'trace_transaction'])
      expect((await closed.error(method, spawned.hash)).code).to.equal(-32601);
    const partly = net.own(await net.startRelay({ DEBUG_API_ENABLED: 'true', OPCODELOGGER_ENABLED: 'false' }));
    expect((await partly.error('debug_traceTransaction', spawned.hash)).message).to.match(
      /^the opcode logger is turned off/,
    );
  });
});
