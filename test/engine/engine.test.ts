import { expect } from 'chai';
import { getBytes, keccak256 } from 'ethers';
import { Engine } from '../../src/engine/engine.js';
import { estimateGas } from '../../src/engine/estimate.js';
import { hex, longZero, word } from '../../src/engine/formats/encoding.js';
import { Prices } from '../../src/engine/prices.js';
import { Draft } from '../../src/engine/state/draft.js';
import { State } from '../../src/engine/state/state.js';
import { NotLoaded, whenLoaded } from '../../src/engine/state/state-source.js';

describe('the gas estimate', () => {
  const CAP = 15_000_000n;

  /** Estimates a call that uses `used` gas, and that works with a limit of at least `needed`. */
  async function estimate({ used, needed, failsQuietly = false }) {
    const success = { status: 'SUCCESS', gasUsed: used, gasConsumed: used, actions: [{ outcome: 'OUTPUT' }] };
    const failure = failsQuietly
      ? { ...success, actions: [{ outcome: 'OUTPUT' }, { outcome: 'ERROR' }] }
      : { ...success, status: 'INSUFFICIENT_GAS' };
    let executions = 0;
    const gas = await estimateGas(success, CAP, async (limit) => {
      executions++;
      return limit >= needed ? success : failure;
    });
    return { gas, executions };
  }

  it('takes one execution if the call needs no more than it uses', async () => {
    expect(await estimate({ used: 21_064n, needed: 21_064n })).to.eql({ gas: 22_892n, executions: 1 });
  });
  it('works, and stays within a tenth of the gas used, however much more the call needs', async () => {
    const used = 100_000n;
    for (const needed of [101_000n, 109_000n, 125_000n, 700_000n, 14_000_000n, CAP]) {
      const { gas, executions } = await estimate({ used, needed });
      expect(Number(gas - needed), `the excess over ${needed}`).to.be.within(0, 10_000);
      expect(executions).to.be.at.most(22);
    }
  });
  it('gives enough gas to an inner call whose failure the contract ignores', async () => {
    const { gas } = await estimate({ used: 100_000n, needed: 150_000n, failsQuietly: true });
    expect(Number(gas)).to.be.within(150_000, 160_000);
  });
});

describe('the engine on a remote state', () => {
  const [SENDER, OUTER, INNER] = [1001, 1002, 1003];
  const RECIPIENT = `0x${'77'.repeat(20)}`;
  const CODE = {
    // Adds 1 to transient slot 0, calls the inner contract, and returns the transient slot and the call's output.
    [OUTER]: '0x' + '5f5c6001015f5d' + '602060205f5f5f6103eb5af150' + '5f5c5f52' + '60405ff3',
    // Pays one tinybar to an address that has no account, and returns its own slot 0.
    [INNER]: '0x' + `5f5f5f5f600173${RECIPIENT.slice(2)}5af150` + '5f545f52' + '60205ff3',
  };

  function accountOf(num) {
    if (![SENDER, OUTER, INNER].includes(num)) return undefined;
    const contract = CODE[num] && { code: getBytes(CODE[num]), codeHash: getBytes(keccak256(CODE[num])) };
    return { num, address: longZero(num), createdAt: 0n, balance: 10n, nonce: 0n, memo: '', contract };
  }

  /** A state that calls `fetch` before it gives a value for the first time. Without `fetch`, it has every value. */
  function remoteState(fetch) {
    const loaded = new Set();
    const once = (name, value) => {
      if (!fetch || loaded.has(name)) return value;
      throw new NotLoaded(async () => {
        await fetch(name);
        loaded.add(name);
      });
    };
    const state = new State({
      time: 0n,
      account: (ref) => once(`account ${ref}`, accountOf(ref)),
      slot: (contract) => once(`slot of ${contract}`, word(42n)),
      row: () => undefined,
      group: () => new Map(),
    });
    state.nextNum = 2000;
    return state;
  }

  const newEngine = () =>
    new Engine({ chainId: 298, prague: true, pricesAt: () => new Prices(12, 1n), blockHash: () => undefined });
  const block = { number: 1, previousHash: word(0n), from: 1n };
  const call = {
    from: longZero(SENDER),
    to: longZero(OUTER),
    data: new Uint8Array(),
    value: 0n,
    gasLimit: 1_000_000n,
    gasPrice: 1n,
  };
  const execute = (engine, state) => whenLoaded(() => engine.execute({ draft: new Draft(state, 1n), block }, call));

  it('gives the same execution as on a complete state, although it is interrupted in an inner call', async () => {
    const expected = await execute(newEngine(), remoteState());
    expect(hex(expected.output)).to.equal(word(1n) + word(42n).slice(2));
    const fetched = [];
    const state = remoteState((name) => fetched.push(name));
    expect(await execute(newEngine(), state)).to.eql(expected);
    // The new account's number is looked up in the middle of the payment, where the EVM cannot wait.
    expect(fetched).to.include('account 2000');
  });

  for (const failing of [`account ${INNER}`, `slot of ${INNER}`, 'account 2000']) {
    it(`fails if "${failing}" cannot be fetched, and can then be used again`, async () => {
      const engine = newEngine();
      const broken = remoteState((name) => (name === failing ? Promise.reject(new Error('mirror down')) : undefined));
      expect(await execute(engine, broken).catch((error) => error.message)).to.equal('mirror down');
      expect(await execute(engine, remoteState())).to.eql(await execute(newEngine(), remoteState()));
    });
  }
});
