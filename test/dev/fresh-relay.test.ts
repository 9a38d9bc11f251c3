import { expect } from 'chai';
import fc from 'fast-check';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { answersOf } from './answers.js';
import { hex, ONE_HBAR, startNode, token, WHALE, word } from './node.js';

const { DEV_SEED = 1, DEV_RUNS = 3 } = process.env;
const KINDS = ['pay', 'transfer', 'transfer', 'fail', 'deploy', 'impersonate', 'batch', 'edit', 'travel', 'pin'];
const steps = fc.array(
  fc.tuple(fc.constantFrom(...KINDS, 'snapshot', 'snapshot', 'revert', 'revert', 'revert'), fc.nat(1000)),
  { minLength: 12, maxLength: 12 },
);

describe('a development node after sends, snapshots, reverts and time travel', function () {
  this.timeout(30_000 * Number(DEV_RUNS));
  const own = cleanup();

  it('answers as a fresh relay on the same chain does, and after a revert as it did at the snapshot', async () => {
    const node = own(await startNode());
    const { alice, bob } = node;
    const play = async (plan) => {
      await node.call('anvil_reset');
      await node.call('anvil_impersonateAccount', WHALE);
      await node.call('anvil_setBalance', WHALE, hex(10n ** 21n));
      const contract = await node.deployToken();
      const about = { hashes: [], accounts: [alice, bob], contract };
      const send = async (fields) => about.hashes.push(await node.submit(fields));
      const transfer = (amount) => ({ to: contract, data: token.encodeFunctionData('transfer', [bob, amount]) });
      const snapshots = [];
      const snapshot = async () => {
        const then = structuredClone(about);
        snapshots.push({ then, answers: await answersOf(node, then), id: await node.call('evm_snapshot') });
      };
      const actions = {
        pay: (n) => send({ to: n % 2 ? bob : `0x${String(n).padStart(40, 'c')}`, value: ONE_HBAR }),
        transfer: (n) => send(transfer(n % 3)),
        fail: () => send({ ...transfer(5000), gas: '0x20000' }),
        deploy: () => node.deployToken(),
        impersonate: () => send({ from: WHALE, to: alice, value: ONE_HBAR }),
        async batch() {
          await node.call('evm_setAutomine', false);
          await Promise.all([send(transfer(1)), send({ from: bob, to: alice, value: ONE_HBAR })]);
          await node.call('evm_setAutomine', true);
        },
        edit: (n) =>
          n % 2
            ? node.call('anvil_setBalance', bob, hex(BigInt(n + 9) * 10n ** 18n))
            : node.call('anvil_setStorageAt', contract, '0x0', word(n)),
        travel: (n) => node.call('evm_increaseTime', n * 3600),
        pin: async (n) => node.call('evm_setNextBlockTimestamp', Number((await node.head()).timestamp) + n),
        snapshot,
        async revert(n) {
          const [{ id, then, answers }] = snapshots.splice(n % snapshots.length);
          expect(await node.call('evm_revert', id)).to.equal(true);
          expect(await answersOf(node, then)).to.eql(answers);
          await snapshot();
        },
      };
      await snapshot();
      for (const [kind, n] of plan) {
        await actions[kind](n);
        const nowMs = 1000 * Number((await node.head()).timestamp);
        const fresh = await startRelay(
          { ...node, controls: { now: () => nowMs } },
          { READ_ONLY: true },
          { ready: false },
        );
        try {
          expect(await answersOf(node, about)).to.eql(await answersOf(fresh, about));
        } finally {
          await fresh.close();
        }
      }
    };
    await fc.assert(fc.asyncProperty(steps, play), {
      seed: Number(DEV_SEED),
      numRuns: Number(DEV_RUNS),
      endOnFailure: true,
    });
  });
});
