import { expect } from 'chai';
import { Interface, toQuantity, ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { facade, HTS, system, tokenStruct } from '../devnet/tokens/abi.js';
import { compile } from '../support/solidity.js';

export const { Lab } = compile(new URL('Lab.sol', import.meta.url));
export const labAbi = new Interface(Lab.abi);
export const hex = toQuantity;
export const word = (value) => `0x${BigInt(value).toString(16).padStart(64, '0')}`;
/** Converts tinybars to the hex weibars of JSON-RPC. */
export const tinybars = (amount) => hex(BigInt(amount) * 10n ** 10n);
export const NOBODY = `0x${'77'.repeat(20)}`;

/** Simulates one block of calls, and gives their results. */
export async function simulateCalls(
  client,
  calls,
  { block = 'latest', stateOverrides, blockOverrides, ...flags } = {},
) {
  const payload = { blockStateCalls: [{ calls, stateOverrides, blockOverrides }], ...flags };
  return (await client.call('eth_simulateV1', payload, block))[0].calls;
}

/**
 * Deploys a Lab, gives it a native token with a supply of 1,000, and makes a short history. `transact` mines one
 * transaction from the first of `accounts`, and gives its receipt.
 */
export async function openLab(client, transact, accounts) {
  const [alice, bob] = accounts;
  const { contractAddress: address, blockNumber } = await transact({ data: Lab.bytecode });
  const call = (name, ...args) => ({ from: alice, to: address, data: labAbi.encodeFunctionData(name, args) });
  const viaHts = (name, ...args) => call('forward', HTS, system.encodeFunctionData(name, args));
  const blocks = [blockNumber];
  const mine = async (fields) => {
    const receipt = await transact(fields);
    expect(receipt.status).to.equal('0x1');
    blocks.push(receipt.blockNumber);
  };

  const creation = { ...viaHts('createFungibleToken', tokenStruct(address), 1000, 2), value: tinybars(30e8) };
  const [created] = labAbi.decodeFunctionResult('forward', await client.call('eth_call', creation));
  const token = system.decodeFunctionResult('createFungibleToken', created)[1].toLowerCase();
  const onToken = (name, ...args) => ({ from: alice, to: token, data: facade.encodeFunctionData(name, args) });
  await mine(creation);
  await mine(call('add', 5));
  await mine(viaHts('transferToken', token, address, alice, 300));
  await mine(onToken('approve', bob, 100));
  await mine(onToken('transfer', bob, 50));
  await mine(onToken('approve', bob, 20));
  await mine(call('add', 6));
  return { address, token, accounts, blocks, call, viaHts, onToken };
}

function anyCall({ address, token, accounts, call, viaHts, onToken }) {
  const party = fc.constantFrom(...accounts, address, NOBODY);
  const amount = fc.constantFrom(0, 1, 20, 50, 100, 260, 2000);
  const kinds = [
    [(n) => call('add', n), amount],
    [(how) => call('fail', how), fc.nat(3)],
    [() => ({ ...call('spin'), gas: hex(30_000) })],
    [(who, n) => ({ ...call('whoPays', who), value: tinybars(n) }), party, amount],
    [(who) => ({ ...call('story', who), value: tinybars(20) }), party],
    [(who, n) => ({ to: who, value: tinybars(n) }), party, amount],
    [() => ({ data: Lab.bytecode })],
    [(to) => ({ to, data: '0x1234' }), fc.constantFrom(ZeroAddress, NOBODY, word(4).replace('0'.repeat(24), ''))],
    [(who) => onToken('balanceOf', who), party],
    [(owner, spender) => onToken('allowance', owner, spender), party, party],
    [(who, n) => onToken('transfer', who, n), party, amount],
    [(who, n) => onToken('transferFrom', accounts[0], who, n), party, amount],
    [(who, n) => viaHts('transferToken', token, address, who, n), party, amount],
    [(n) => viaHts('mintToken', token, n, []), amount],
    [() => viaHts('getTokenInfo', token)],
  ];
  const fields = fc.oneof(...kinds.map(([make, ...inputs]) => fc.tuple(...inputs).map((args) => make(...args))));
  return fc.tuple(fields, fc.constantFrom(...accounts, undefined)).map(([one, from]) => ({ ...one, from }));
}

/** Checks for random calls, at random blocks, that `eth_simulateV1` and `debug_traceCall` agree with `eth_call`. */
export async function expectSameAsEthCall(client, lab, numRuns) {
  const outcomes = new Set();
  const property = fc.asyncProperty(anyCall(lab), fc.constantFrom('latest', ...lab.blocks), async (call, block) => {
    const { result, error } = await client.send('eth_call', call, block);
    const [simulated] = await simulateCalls(client, [call], { block });
    const traced = await client.call('debug_traceCall', call, block, { tracer: 'callTracer' });
    outcomes.add(error?.code);
    if (!error) expect(simulated).to.include({ status: '0x1', returnData: result });
    else if (error.code === 3) expect(simulated.error).to.eql(error);
    else expect(simulated.error).to.eql({ code: -32015, message: `vm execution error: ${error.message}` });
    expect(traced.output ?? '0x').to.equal(result ?? error.data ?? '0x');
  });
  await fc.assert(property, { seed: 30, numRuns: Number(process.env.RUNS ?? numRuns) });
  expect([...outcomes], 'successes, reverts and halts').to.have.members([undefined, 3, -32000]);
}
