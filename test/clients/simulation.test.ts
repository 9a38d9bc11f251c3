import { expect } from 'chai';
import { erc20Abi, parseEther } from 'viem';
import { hex, Lab, NOBODY, openLab, tinybars, word } from '../simulate/lab.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { startNetwork } from './support/network.js';
import { viemClient } from './support/viem-client.js';
import { openWorkspace } from './support/workspace.js';

describe('simulation', function () {
  this.timeout(300_000);
  const own = cleanup(after);
  let relay, anvil, viem, lab, alice, bob;

  before(async () => {
    const net = own(await startNetwork({ SIMULATION_ENABLED: true }));
    ({ relay } = net);
    const [sender, friend] = net.devnet.accounts;
    [alice, bob] = [sender, friend].map(({ address }) => address.toLowerCase());
    const transact = async ({ to, data, value }) => {
      const nonce = Number(net.chain.nonceOf(alice));
      const { raw, hash } = sign(sender, { to, data, value, nonce, gasLimit: 3_000_000 });
      await net.chain.submitEthereum(raw);
      return until(() => relay.call('eth_getTransactionReceipt', hash));
    };
    lab = await openLab(relay, transact, [alice, bob]);
    // viem passes state overrides to eth_call, which a real mirror refuses unless its operator has enabled them.
    const strictMirror = await net.devnet.controls.addMirror({ refusesStateOverrides: true });
    const settings = { SIMULATION_ENABLED: true, READ_ONLY: true, MIRROR_NODE_URL: strictMirror.url };
    viem = viemClient(own(await startRelay(net.devnet, settings)).url, sender);

    // Give anvil the same contract, with the same storage and sender.
    anvil = await own(await openWorkspace()).anvil('--chain-id', 298, '--hardfork', 'cancun', '--steps-tracing');
    await anvil.call('anvil_setCode', lab.address, await relay.call('eth_getCode', lab.address));
    await anvil.call('anvil_setNonce', lab.address, '0x1');
    await anvil.call('anvil_setStorageAt', lab.address, word(0), word(11));
    await anvil.call('anvil_setNonce', alice, await relay.call('eth_getTransactionCount', alice));
  });

  describe('compared with anvil', () => {
    /** Asks both, and expects the same of what `shape` keeps of the answers. */
    async function expectSame(shape, method, ...params) {
      const [ours, theirs] = await Promise.all([relay, anvil].map((node) => node.call(method, ...params)));
      expect(shape(ours)).to.eql(shape(theirs));
    }
    const withGas = (call) => ({ ...call, gas: hex(1_500_000) });
    const shapeOfBlocks = (blocks) =>
      blocks.map(({ gasUsed, calls, transactions }) => ({
        gasUsed,
        transactions: transactions.map(({ from, to, input, value, gas }) => ({ from, to, input, value, gas })),
        calls: calls.map(({ status, gasUsed, returnData, error, logs }) => ({
          status,
          gasUsed,
          returnData: error?.data ?? returnData,
          logs: logs.map(({ address, topics, data, transactionIndex }) => ({
            address,
            topics,
            data,
            transactionIndex,
          })),
        })),
      }));

    it('eth_simulateV1 gives the same statuses, gas, output and logs', async () => {
      const blockStateCalls = [
        { calls: [lab.call('add', 1), lab.call('fail', 0), lab.call('fail', 1), lab.call('fail', 3)] },
        {
          stateOverrides: { [lab.address]: { stateDiff: { [word(0)]: word(0) } } },
          calls: [lab.call('add', 2), lab.call('add', 3)],
        },
        {
          stateOverrides: { [NOBODY]: { balance: hex(10n ** 20n) }, [lab.address]: { state: {} } },
          calls: [lab.call('count'), { from: NOBODY, to: bob, value: tinybars(3) }],
        },
      ].map((block) => ({ ...block, calls: block.calls.map(withGas) }));
      const flags = { traceTransfers: true, returnFullTransactions: true };
      await expectSame(shapeOfBlocks, 'eth_simulateV1', { blockStateCalls, ...flags }, 'latest');
    });

    it('eth_simulateV1 shows the same block overrides to contracts', async () => {
      const head = await relay.call('eth_blockNumber');
      await anvil.call('anvil_mine', head);
      const blockOverrides = {
        number: hex(BigInt(head) + 1n),
        time: hex(2 ** 32),
        feeRecipient: NOBODY,
        prevRandao: word(7),
        gasLimit: hex(2_000_000),
      };
      const blockStateCalls = [{ blockOverrides, calls: [withGas(lab.call('blockValues'))] }];
      // The first five values are the number, the time, the coinbase, prevRandao and the gas limit.
      const shape = ([{ number, timestamp, miner, calls }]) => ({
        number,
        timestamp,
        miner,
        seen: calls[0].returnData.slice(0, 2 + 5 * 64),
      });
      await expectSame(shape, 'eth_simulateV1', { blockStateCalls }, head);
    });

    it('debug_traceCall gives the same frames, logs and steps', async () => {
      const call = withGas(lab.call('forward', lab.address, lab.call('add', 4).data));
      const shapeOfFrame = ({ type, from, to, input, output, gasUsed, logs = [], calls = [] }) => ({
        type,
        from,
        to,
        input,
        output,
        gasUsed,
        logs: logs.map(({ address, topics, data, position }) => ({ address, topics, data, position })),
        calls: calls.map(shapeOfFrame),
      });
      const callTracer = { tracer: 'callTracer', tracerConfig: { withLog: true } };
      await expectSame(shapeOfFrame, 'debug_traceCall', call, 'latest', callTracer);
      const shapeOfSteps = ({ gas, failed, structLogs }) => ({
        gas,
        failed,
        steps: structLogs.map(({ pc, op, gas, depth, stack }) => ({ pc, op, gas, depth, stack })),
      });
      await expectSame(shapeOfSteps, 'debug_traceCall', call, 'latest', {});
    });

    it('eth_createAccessList gives the same slots', async () => {
      const call = withGas(lab.call('forward', lab.address, lab.call('sumCells', 2).data));
      const shape = ({ accessList }) =>
        accessList.map((entry) => ({ ...entry, storageKeys: entry.storageKeys.sort() }));
      await expectSame(shape, 'eth_createAccessList', call, 'latest');
    });
  });

  describe("through viem's simulateCalls", () => {
    const onToken = (functionName, ...args) => ({ to: lab.token, abi: erc20Abi, functionName, args });

    it('decodes results, logs and failures, also of a native token', async () => {
      const { results } = await viem.simulateCalls({
        account: alice,
        calls: [
          onToken('transfer', bob, 7n),
          onToken('balanceOf', bob),
          { to: lab.address, abi: Lab.abi, functionName: 'fail', args: [0n] },
        ],
      });
      expect(results[0]).to.include({ status: 'success', result: true });
      expect(results[0].logs[0]).to.include({ address: lab.token, data: word(7) });
      expect(results[1]).to.include({ status: 'success', result: 57n });
      expect(results[2].error.shortMessage).to.match(/reverted with the following reason:\s+no/);
    });

    it('traces changes of assets, in the units that contracts see', async () => {
      const { assetChanges } = await viem.simulateCalls({
        account: alice,
        calls: [{ to: bob, value: parseEther('2') }, onToken('transfer', bob, 7n)],
        traceAssetChanges: true,
      });
      const changes = Object.fromEntries(assetChanges.map(({ token, value }) => [token.symbol, value.diff]));
      expect(changes).to.eql({ ETH: -2n * 10n ** 8n, AU: -7n });
    });
  });
});
