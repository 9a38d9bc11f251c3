import type { BlockContext, StepListener } from '../../engine/engine.js';
import { getOrAdd } from '../../engine/state/history.js';
import { refused } from '../../rpc/errors.js';
import { fitBytes, quantity } from '../../rpc/hex.js';
import type { SimulatedCall } from '../tasks.js';
import { shortErrorOf } from './call-errors.js';
import { isPrecompile } from './precompiles.js';
import type { Sandbox } from './sandbox.js';

/** An access list changes the gas left, and so can change what a call accesses. Most lists are final in round 2. */
const MAX_ROUNDS = 10;

/** The opcodes that access an account, with the position of its address from the top of the stack. */
const ADDRESS_POSITIONS: Partial<Record<string, number>> = {
  BALANCE: 1,
  EXTCODECOPY: 1,
  EXTCODEHASH: 1,
  EXTCODESIZE: 1,
  SELFDESTRUCT: 1,
  CALL: 2,
  CALLCODE: 2,
  DELEGATECALL: 2,
  STATICCALL: 2,
};

/** Storage slots by address. */
type Accesses = Map<string, Set<string>>;

const sizeOf = (accesses: Accesses): number => [...accesses.values()].reduce((sum, slots) => sum + 1 + slots.size, 0);

function recordInto(accesses: Accesses): StepListener {
  const slotsOf = (address: string): Set<string> => getOrAdd(accesses, address, () => new Set());
  return ({ opcode: { name }, stack, address }) => {
    const isStorage = name === 'SLOAD' || name === 'SSTORE';
    const position = isStorage ? 1 : ADDRESS_POSITIONS[name];
    const operand = position === undefined ? undefined : stack.at(-position);
    if (operand === undefined) return;
    if (isStorage) slotsOf(address.toString()).add(fitBytes(quantity(operand), 32));
    else slotsOf(fitBytes(quantity(operand), 20));
  };
}

/** Answers `eth_createAccessList`. As geth does, it runs the call with the list found so far until nothing is added. */
export async function createAccessList(sandbox: Sandbox, call: SimulatedCall, block: BlockContext): Promise<object> {
  const accesses: Accesses = new Map();
  for (const { address, storageKeys } of call.accessList ?? []) {
    accesses.set(address, new Set([...(accesses.get(address) ?? []), ...storageKeys]));
  }
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const accessList = [...accesses].map(([address, slots]) => ({ address, storageKeys: [...slots] }));
    const sizeBefore = sizeOf(accesses);
    const run = await sandbox.run({ ...call, accessList }, block, {
      observe: () => ({ onStep: recordInto(accesses) }),
    });
    // The sender, the recipient and the precompiles are cheap to access anyway, so list them only for their slots.
    const parties = [run.sender.address, call.to, run.execution.recipient?.address];
    for (const [address, slots] of accesses) {
      if (slots.size === 0 && (parties.includes(address) || isPrecompile(address, sandbox.network)))
        accesses.delete(address);
    }
    const isUnchanged = sizeOf(accesses) === sizeBefore && accessList.every(({ address }) => accesses.has(address));
    if (isUnchanged) return { accessList, gasUsed: quantity(run.execution.gasUsed), error: shortErrorOf(run) };
  }
  throw refused(`the call's access list was still growing after ${MAX_ROUNDS} runs`);
}
