import { expect } from 'chai';
import { getAddress, id, keccak256, ZeroAddress } from 'ethers';
import { startNode, WHALE } from '../dev/node.js';
import { HTS } from '../devnet/tokens/abi.js';
import { GAS_PRICE } from '../support/wallet.js';
import { expectSameAsEthCall, hex, Lab, labAbi, NOBODY, openLab, simulateCalls, tinybars, word } from './lab.js';

const NATIVE_CURRENCY = `0x${'e'.repeat(40)}`;
const TRANSFER = id('Transfer(address,address,uint256)');
const IDENTITY = `0x${'4'.padStart(40, '0')}`;
const SHA256 = `0x${'2'.padStart(40, '0')}`;
const KZG = `0x${'a'.padStart(40, '0')}`;
/** Code that returns its own balance. */
const OWN_BALANCE = '0x475f5260205ff3';

describe('simulation on the development node', () => {
  let node, lab, alice, bob;

  before(async () => {
    node = await startNode();
    ({ alice, bob } = node);
    const transact = (fields) => node.transact({ ...fields, gas: hex(3_000_000) });
    lab = await openLab(node, transact, [alice, bob]);
  });
  after(() => node.close());

  const simulate = (blockStateCalls, flags) => node.call('eth_simulateV1', { blockStateCalls, ...flags });
  const outputs = (calls) => calls.map(({ returnData }) => returnData);
  /** Describes a log as a payment, a token transfer or one of Lab's steps. */
  const describeLog = ({ address, topics: [topic, from, to], data }) => {
    if (topic !== TRANSFER) return `step ${BigInt(data)}`;
    return `${BigInt(data)} ${address === NATIVE_CURRENCY ? 'weibar' : 'tokens'} 0x${from.slice(26)} > 0x${to.slice(26)}`;
  };
  async function thenRevert(work) {
    const snapshot = await node.call('evm_snapshot');
    await work().finally(() => node.call('evm_revert', snapshot));
  }

  it('gives the result of eth_call for any single call', () => expectSameAsEthCall(node, lab, 40));

  it('sees edits, impersonated transactions and reverts', async () => {
    const reads = [lab.call('count'), lab.onToken('balanceOf', bob), { to: NOBODY }];
    const read = async () => outputs(await simulateCalls(node, reads));
    await thenRevert(async () => {
      await node.call('anvil_setBalance', WHALE, tinybars(100e8));
      await node.call('anvil_setCode', NOBODY, OWN_BALANCE);
      await node.call('anvil_setBalance', NOBODY, tinybars(9));
      await node.call('anvil_setStorageAt', lab.address, '0x0', word(40));
      await node.transact(lab.onToken('transfer', WHALE, 10));
      await node.call('anvil_impersonateAccount', WHALE);
      await node.transact({ ...lab.onToken('transfer', bob, 3), from: WHALE });
      expect(await read()).to.eql([word(40), word(53), word(9)]);
    });
    expect(await read()).to.eql([word(11), word(50), '0x']);
  });

  describe('eth_simulateV1', () => {
    it('lets calls and blocks build on each other, and changes nothing', async () => {
      const head = await node.head();
      const blocks = await simulate([
        { calls: [lab.call('add', 1), lab.call('fail', 0), lab.onToken('transfer', bob, 5)] },
        { calls: [lab.call('add', 2), lab.onToken('balanceOf', bob)] },
      ]);
      expect(blocks[0].calls.map(({ status }) => status)).to.eql(['0x1', '0x0', '0x1']);
      expect(outputs(blocks[1].calls)).to.eql([word(14), word(55)]);
      expect(blocks[0].calls.flatMap(({ logs }) => logs)).to.containSubset([
        { address: lab.address, logIndex: '0x0', transactionIndex: '0x0', blockHash: blocks[0].hash },
        { address: lab.token, logIndex: '0x1', transactionIndex: '0x2', transactionHash: blocks[0].transactions[2] },
      ]);
      expect(blocks[0].gasUsed).to.equal(hex(blocks[0].calls.reduce((sum, { gasUsed }) => sum + BigInt(gasUsed), 0n)));
      expect(await node.head()).to.eql(head);
      expect(await node.call('eth_call', lab.call('count'))).to.equal(word(11));
    });

    it('gives the gas, the logs and the blooms that the same transactions get', async () => {
      const calls = [lab.call('add', 1), lab.viaHts('transferToken', lab.token, lab.address, bob, 4)];
      const fees = { gas: hex(500_000), maxFeePerGas: hex(GAS_PRICE) };
      const blocks = await simulate(
        calls.map((call) => ({ calls: [{ ...call, ...fees }] })),
        { validation: true },
      );
      await thenRevert(async () => {
        for (const [index, call] of calls.entries()) {
          const { gasUsed, logs } = await node.transact({ ...call, ...fees });
          const { logsBloom, receiptsRoot, baseFeePerGas } = await node.head();
          expect(blocks[index]).to.include({ gasUsed, logsBloom, receiptsRoot, baseFeePerGas });
          expect(blocks[index].calls[0].logs.map(describeLog)).to.eql(logs.map(describeLog));
        }
      });
    });

    it('fills gaps with empty blocks, and chains their hashes', async () => {
      const head = await node.head();
      const [number, time] = [Number(head.number), Number(head.timestamp)];
      const calls = [-2, 0, 2, 3].map((offset) => lab.call('hashOf', number + offset));
      const blocks = await simulate([{ blockOverrides: { number: hex(number + 3), time: hex(time + 50) }, calls }, {}]);
      expect(blocks.map((block) => block.number - number)).to.eql([1, 2, 3, 4]);
      expect(blocks.map((block) => block.timestamp - time)).to.eql([1, 2, 50, 51]);
      expect(blocks.map((block) => block.parentHash)).to.eql([head, ...blocks.slice(0, 3)].map(({ hash }) => hash));
      const earlier = await node.call('eth_getBlockByNumber', hex(number - 2), false);
      expect(outputs(blocks[2].calls)).to.eql([earlier.hash, head.hash, blocks[1].hash, word(0)]);
    });

    it('shows block overrides to contracts, with fees in tinybar', async () => {
      const number = Number((await node.head()).number) + 1;
      const blockOverrides = {
        time: hex(2 ** 32),
        feeRecipient: NOBODY,
        prevRandao: '0x7',
        gasLimit: hex(900_000),
        baseFeePerGas: tinybars(3),
        blobBaseFee: tinybars(4),
      };
      const [block, next] = await simulate([{ blockOverrides, calls: [lab.call('blockValues')] }, {}]);
      const seen = [number, 2 ** 32, getAddress(NOBODY), 7, 900_000, 3, 4];
      expect(block.calls[0].returnData).to.equal(labAbi.encodeFunctionResult('blockValues', seen));
      expect(block).to.include({ miner: NOBODY, mixHash: word(7), gasLimit: hex(900_000), baseFeePerGas: tinybars(3) });
      expect(next).to.include({ miner: NOBODY, mixHash: word(0), gasLimit: hex(900_000), baseFeePerGas: '0x0' });
    });

    it('keeps state overrides for later blocks, until `state` replaces the storage', async () => {
      const cell = keccak256(word(0) + word(1).slice(2));
      const reads = [lab.call('count'), lab.call('cells', 0), { to: NOBODY }];
      const blocks = await simulate([
        {
          stateOverrides: {
            [lab.address]: { stateDiff: { [cell]: word(8) } },
            [NOBODY]: { code: OWN_BALANCE, balance: tinybars(6) },
          },
          calls: [lab.call('add', 1)],
        },
        { calls: reads },
        { stateOverrides: { [lab.address]: { state: { [cell]: word(9) } } }, calls: reads },
      ]);
      expect(outputs(blocks[1].calls)).to.eql([12, 8, 6].map(word));
      expect(outputs(blocks[2].calls)).to.eql([0, 9, 6].map(word));
    });

    it('moves a precompile, and runs other code in its place, for one block', async () => {
      const stateOverrides = { [IDENTITY]: { movePrecompileToAddress: NOBODY, code: OWN_BALANCE } };
      const calls = [IDENTITY, NOBODY].map((to) => ({ to, data: '0x1234' }));
      const blocks = await simulate([{ stateOverrides, calls }, { calls }]);
      expect(outputs(blocks[0].calls)).to.eql([word(0), '0x1234']);
      expect(outputs(blocks[1].calls)).to.eql(['0x1234', '0x']);
      const config = { tracer: 'callTracer', stateOverrides };
      const trace = await node.call('debug_traceCall', lab.call('forward', NOBODY, '0x1234'), 'latest', config);
      expect(trace.calls).to.containSubset([{ to: NOBODY, output: '0x1234' }]);
    });

    it('deploys at the address of the overridden nonce, and gives full transactions', async () => {
      const [block] = await simulate(
        [
          {
            stateOverrides: { [bob]: { nonce: '0x7' } },
            calls: [
              { from: bob, data: Lab.bytecode },
              { from: bob, to: alice, gasPrice: '0x1' },
            ],
          },
        ],
        { returnFullTransactions: true },
      );
      expect(block.transactions).to.containSubset([
        { from: bob, to: null, nonce: '0x7', type: '0x2', gas: hex(15_000_000), blockHash: block.hash, r: '0x0' },
        { from: bob, to: alice, nonce: '0x8', type: '0x0', transactionIndex: '0x1' },
      ]);
      expect(block.calls[0].returnData).to.equal(await node.call('eth_getCode', lab.address));
    });

    it('adds the payments that last to the logs, in order and in weibar', async () => {
      const calls = [
        { ...lab.call('story', bob), value: tinybars(20) },
        { ...lab.call('bequeath', bob), value: tinybars(2) },
        { from: alice, to: NOBODY, value: tinybars(1) },
        { ...lab.call('payAndFail', bob) },
      ];
      const results = await simulateCalls(node, calls, { traceTransfers: true });
      const [story, bequest, transfer, failed] = results.map(({ logs }) => logs.map(describeLog));
      const paid = (amount, from, to) => `${BigInt(tinybars(amount))} weibar ${from} > ${to}`;
      expect(story).to.eql([paid(20, alice, lab.address), 'step 1', 'step 2', paid(5, lab.address, bob), 'step 3']);
      const mayfly = bequest[1].slice(-42);
      expect(bequest).to.eql([paid(2, alice, lab.address), paid(2, lab.address, mayfly), paid(2, mayfly, bob)]);
      expect(transfer).to.eql([paid(1, alice, NOBODY)]);
      expect(failed).to.eql([]);
    });

    it('charges for gas, and requires keys, only with validation', async () => {
      const fees = { gas: hex(100_000), maxFeePerGas: hex(2n * GAS_PRICE) };
      const calls = [
        { from: bob, to: alice, ...fees },
        { ...lab.call('whoPays', bob), ...fees },
        // Lab moves alice's tokens without an allowance. That needs the signature of alice, who is not the sender.
        { ...lab.viaHts('transferToken', lab.token, alice, bob, 1), ...fees, from: bob },
      ];
      const seen = async (validation) => {
        const [, { returnData }, { logs }] = await simulateCalls(node, calls, { validation });
        return { balance: labAbi.decodeFunctionResult('whoPays', returnData)[2], logs: logs.length };
      };
      const balance = BigInt(await node.call('eth_getBalance', bob)) / 10n ** 10n;
      expect(await seen(false)).to.eql({ balance, logs: 3 });
      expect(await seen(true)).to.eql({ balance: balance - 21_000n * 71n, logs: 2 });
    });

    it("refuses bad requests with the specification's codes", async () => {
      const number = Number((await node.head()).number);
      const stateOverrides = { [NOBODY]: { nonce: '0x5', balance: tinybars(21_000 * 71) } };
      const valid = { from: NOBODY, to: bob, gas: hex(21_000), maxFeePerGas: hex(GAS_PRICE) };
      const sending = (fields) => [{ stateOverrides, calls: [{ ...valid, ...fields }] }];
      const inBlock = (blockOverrides, calls) => [{ blockOverrides, calls }];
      const moving = (...moves) => [
        { stateOverrides: Object.fromEntries(moves.map(([from, to]) => [from, { movePrecompileToAddress: to }])) },
      ];
      const burn = { ...lab.call('fail', 3), maxFeePerGas: hex(GAS_PRICE) };
      expect(await simulate(sending({ nonce: '0x5' }), { validation: true })).to.have.length(1);
      const cases = [
        [sending({ nonce: '0x4' }), -38010, `nonce too low: address ${NOBODY}, tx: 4 state: 5`],
        [sending({ nonce: '0x6' }), -38011, `nonce too high: address ${NOBODY}, tx: 6 state: 5`],
        [sending({ maxFeePerGas: '0x1' }), -38012, 'max fee per gas less than block base fee: maxFeePerGas: 1'],
        [sending({ maxPriorityFeePerGas: hex(GAS_PRICE + 1n) }), -32602, 'max priority fee per gas higher than'],
        [sending({ gas: hex(20_999) }), -38013, 'intrinsic gas too low: have 20999, want 21000'],
        [sending({ value: tinybars(1) }), -38014, 'insufficient funds for gas * price + value'],
        [sending({ gas: hex(15_000_001) }), -38026, 'transaction gas limit too high'],
        [sending({ to: null, data: `0x${'00'.repeat(131_073)}` }), -38025, 'oversized data'],
        [sending({ chainId: '0x1' }), -32000, "chainId does not match node's"],
        [sending({ blobVersionedHashes: [word(1)] }), -32000, 'transaction type not supported'],
        [inBlock({ gasLimit: hex(20_000) }, [valid]), -38015, 'block gas limit reached'],
        [inBlock({ number: hex(number) }), -38020, `block numbers must be in order: ${number} <= ${number}`],
        [inBlock({ time: '0x1' }), -38021, 'block timestamps must be in order'],
        [inBlock({ number: hex(number + 257) }), -38026, 'too many blocks: the limit is 256'],
        [inBlock({}, Array(1001).fill({})), -38026, 'too many calls: the limit is 1000'],
        [inBlock({}, Array(4).fill(burn)), -38026, 'the calls use more than 50000000 gas in total'],
        [inBlock({ withdrawals: [{}] }), -32602, 'withdrawals are not supported'],
        [inBlock({ timestamp: '0x1' }), -32602, 'Unrecognized key: "timestamp"'],
        [
          inBlock({}, [{ ...valid, from: bob, to: KZG, gas: hex(99_000) }]),
          -32000,
          'cannot be simulated: The KZG precompile',
        ],
        [[], -32602, 'empty input'],
        [[{ stateOverrides: { [bob]: { state: {}, stateDiff: {} } } }], -32000, "has both 'state' and 'stateDiff'"],
        [[{ stateOverrides: { [lab.token]: { stateDiff: {} } } }], -32000, 'is a native token or a schedule'],
        [sending({ from: lab.token }), -32000, 'is a native token or a schedule'],
        [sending({ from: `0x${'f'.repeat(16).padStart(40, '0')}` }), -32000, 'that number is too large'],
        [moving([bob, NOBODY]), -32000, `account ${bob} is not a precompile`],
        [moving([KZG, NOBODY]), -32000, 'the KZG precompile (0x0a) is not implemented'],
        [moving([IDENTITY, IDENTITY]), -38022, 'cannot be moved to itself'],
        [moving([IDENTITY, NOBODY], [SHA256, NOBODY]), -38023, 'more than one precompile is moved'],
        [moving([IDENTITY, SHA256], [SHA256, NOBODY]), -32000, `account ${SHA256} is already overridden`],
      ];
      for (const [blockStateCalls, code, message] of cases) {
        const error = await node.error('eth_simulateV1', { blockStateCalls, validation: true });
        expect(error.message).to.include(message);
        expect(error.code, message).to.equal(code);
      }
    });
  });

  describe('debug_traceCall and trace_call', () => {
    it('give the traces that the same transaction gets once it is mined', async () => {
      const calls = [
        { ...lab.call('story', bob), value: tinybars(20) },
        lab.viaHts('transferToken', lab.token, lab.address, bob, 4),
        lab.onToken('transfer', bob, 5000),
        lab.call('fail', 3),
        { from: alice, data: Lab.bytecode },
      ];
      const tracers = [{ tracer: 'callTracer' }, { tracer: 'prestateTracer' }, { limit: 40, enableMemory: true }];
      for (const call of calls.map((fields) => ({ ...fields, gas: hex(1_500_000) }))) {
        const simulated = await Promise.all(tracers.map((one) => node.call('debug_traceCall', call, 'latest', one)));
        const flat = await node.call('trace_call', call, ['trace', 'stateDiff']);
        await thenRevert(async () => {
          await node.call('evm_setAutomine', false);
          const hash = await node.submit(call);
          await node.call('evm_mine');
          await node.call('evm_setAutomine', true);
          for (const [index, one] of tracers.entries())
            expect(simulated[index]).to.eql(await node.call('debug_traceTransaction', hash, one));
          const mined = await node.call('trace_replayTransaction', hash, ['trace', 'stateDiff']);
          // Only the mined transaction pays for its gas.
          mined.stateDiff[alice].balance = flat.stateDiff[alice].balance;
          expect({ ...flat, transactionHash: hash }).to.eql(mined);
        });
      }
    });

    it('put each log in its frame with withLog, also those of a native token', async () => {
      const config = { tracer: 'callTracer', tracerConfig: { withLog: true } };
      const logsIn = ({ logs = [], calls = [] }) => [
        ...logs.map((log) => `${describeLog(log)} after ${Number(log.position)} calls`),
        ...calls.map(logsIn),
      ];
      const story = { ...lab.call('story', bob), value: tinybars(20) };
      expect(logsIn(await node.call('debug_traceCall', story, 'latest', config))).to.eql([
        'step 1 after 0 calls',
        'step 3 after 3 calls',
        [[]],
        ['step 2 after 0 calls'],
        [],
      ]);
      const transfer = lab.viaHts('transferToken', lab.token, lab.address, bob, 4);
      expect(logsIn(await node.call('debug_traceCall', transfer, 'latest', config))).to.eql([
        'step 1 after 0 calls',
        'step 2 after 1 calls',
        [`4 tokens ${lab.address} > ${bob} after 0 calls`],
      ]);
    });

    it('apply overrides, and show storage before and after', async () => {
      const stateOverrides = { [lab.address]: { stateDiff: { [word(0)]: word(70) } } };
      const add = lab.call('add', 1);
      const diffMode = { tracer: 'prestateTracer', tracerConfig: { diffMode: true }, stateOverrides };
      const { pre, post } = await node.call('debug_traceCall', add, 'latest', diffMode);
      expect(pre[lab.address].storage).to.eql({ [word(0)]: word(70) });
      expect(post).to.eql({
        [alice]: { nonce: pre[alice].nonce + 1 },
        [lab.address]: { storage: { [word(0)]: word(71) } },
      });

      const { structLogs } = await node.call('debug_traceCall', add, 'latest', { stateOverrides });
      expect(structLogs.filter(({ storage }) => storage)).to.containSubset([
        { op: 'SLOAD', storage: { [word(0)]: word(70) } },
        { op: 'SSTORE', storage: { [word(0)]: word(71) } },
      ]);
      const { output } = await node.call('trace_call', lab.call('blockValues'), [], 'latest', null, {
        number: '0x999',
      });
      expect(output.slice(0, 66)).to.equal(word(0x999));
    });

    it("use geth's ordinary error code, and name what they lack", async () => {
      const error = (call, config) => node.error('debug_traceCall', call, 'latest', config);
      expect(await error({ from: NOBODY, to: bob, value: tinybars(1) })).to.eql({
        code: -32000,
        message: `insufficient funds for gas * price + value: address ${NOBODY} have 0 want 10000000000`,
      });
      expect((await error({ to: bob }, { txIndex: '0x0' })).message).to.match(/^txIndex is not supported/);
      expect((await node.error('trace_call', { to: bob }, ['vmTrace'])).message).to.match(/^vmTrace is not supported/);
      expect((await node.error('trace_call', { to: bob }, [], '0xffffff')).message).to.equal('header not found');
    });
  });

  describe('eth_createAccessList', () => {
    it('lists accounts and slots, but not the parties or the precompiles', async () => {
      const listOf = async (call) => (await node.call('eth_createAccessList', call)).accessList;
      expect(await listOf(lab.call('add', 1))).to.eql([{ address: lab.address, storageKeys: [word(0)] }]);
      expect(await listOf(lab.call('whoPays', bob))).to.eql([{ address: bob, storageKeys: [] }]);
      expect(await listOf(lab.call('whoPays', alice))).to.eql([]);
      expect(await listOf(lab.call('forward', IDENTITY, '0x'))).to.eql([]);
      expect(await listOf(lab.viaHts('getTokenInfo', lab.token))).to.eql([{ address: HTS, storageKeys: [] }]);
      const given = [{ address: ZeroAddress, storageKeys: [word(1)] }];
      expect(await listOf({ from: alice, to: bob, accessList: given })).to.eql(given);
    });

    it('reports a failure beside the list', async () => {
      const call = { ...lab.call('spin'), gas: hex(30_000) };
      expect(await node.call('eth_createAccessList', call)).to.eql({
        accessList: [],
        gasUsed: hex(30_000),
        error: 'out of gas',
      });
      expect(await node.call('eth_createAccessList', lab.call('fail', 0))).to.include({ error: 'execution reverted' });
    });
  });
});
