// The opcodes that behave differently on Hedera. What happens inside a call or a creation is in `hedera-evm.ts`.

import type { getOpcodesForHF } from '@ethereumjs/evm';
import { type Address, createAddressFromBigInt } from '@ethereumjs/util';
import { isTreasury } from '../operations/associations.js';
import { MAX_INT64 } from '../operations/operation.js';
import type { Account } from '../state/account.js';
import { LAST_SYSTEM_ACCOUNT } from '../state/state.js';
import { type DraftStateManager, refOf } from './draft-state-manager.js';
import { Halt } from './halt.js';

type Opcode = ReturnType<typeof getOpcodesForHF>['opcodeMap'][number];
type RunState = Parameters<Opcode['opHandler']>[0];

const BALANCE = 0x31;
const EXTCODESIZE = 0x3b;
const EXTCODECOPY = 0x3c;
const RETURNDATACOPY = 0x3e;
const EXTCODEHASH = 0x3f;
const CALL = 0xf1;
const SELFDESTRUCT = 0xff;
/** Hedera shows no code for the accounts up to this number, which it reserves for itself. */
const LAST_RESERVED_ACCOUNT = 1000;
/** How much more an address costs to read when the transaction has not touched it yet (EIP-2929). */
const COLD_SURCHARGE = 2500n;

/** Returns the halt that stops `sender` from paying `recipient`, or `undefined` if the payment is allowed. */
type PaymentCheck = (sender: Account, recipient: Account, depth: number) => Halt | undefined;

/** Changes an EVM's table of opcodes in place. */
export function adaptOpcodes(opcodes: Opcode[], accounts: DraftStateManager, checkPayment: PaymentCheck): void {
  const opcode = (code: number): Opcode => {
    const found = opcodes[code];
    if (!found) throw new Error(`The EVM has no opcode ${code}`);
    return found;
  };
  const isUpTo = (last: number) => (state: RunState) => {
    const address = addressOnStack(state);
    const ref = refOf(address);
    // A contract that a developer has put at a reserved address, such as a mock, stays visible.
    return typeof ref === 'number' && ref <= last && !accounts.find(address)?.contract;
  };
  for (const code of [BALANCE, EXTCODESIZE, EXTCODEHASH, EXTCODECOPY]) requireGasForCold(opcode(code), 0);
  requireGasForCold(opcode(CALL), 1);
  hideAccounts(opcode(BALANCE), isUpTo(LAST_SYSTEM_ACCOUNT));
  hideAccounts(opcode(EXTCODESIZE), isUpTo(LAST_RESERVED_ACCOUNT));
  hideAccounts(opcode(EXTCODEHASH), isUpTo(LAST_RESERVED_ACCOUNT));
  // A reserved account has no code to copy anyway, so only the price of EXTCODECOPY differs.
  alwaysChargeCold(opcode(EXTCODECOPY), isUpTo(LAST_RESERVED_ACCOUNT));
  nameReturnDataErrors(opcode(RETURNDATACOPY));
  restrictSelfDestruct(opcode(SELFDESTRUCT), accounts, checkPayment);
}

/** Reads an address from the stack. Position 0 is the top. */
function addressOnStack({ stack }: RunState, position = 0): Address {
  const item = stack.peek(position + 1)[position] ?? 0n;
  return createAddressFromBigInt(BigInt.asUintN(160, item));
}

function raise(halt: Halt): never {
  // eslint-disable-next-line @typescript-eslint/only-throw-error -- the interpreter halts only on its own EVMError.
  throw halt;
}

/** Makes an opcode that reads one value of an account give zero for the hidden addresses. */
function hideAccounts(opcode: Opcode, isHidden: (state: RunState) => boolean): void {
  alwaysChargeCold(opcode, isHidden);
  const { opHandler } = opcode;
  opcode.opHandler = (state, rules) => {
    if (!isHidden(state)) return opHandler(state, rules);
    state.stack.pop();
    state.stack.push(0n);
  };
}

/** Makes an opcode charge the cold access price (EIP-2929) for every read of a hidden address, and never warm it up. */
function alwaysChargeCold(opcode: Opcode, isHidden: (state: RunState) => boolean): void {
  const { gasHandler } = opcode;
  opcode.gasHandler = async (state, gas, rules) => {
    if (!isHidden(state)) return gasHandler(state, gas, rules);
    // Let ethereumjs price the opcode for the running contract's own address, which is always warm.
    const hidden = state.stack.pop();
    state.stack.push(BigInt(state.env.address.toString()));
    try {
      return (await gasHandler(state, gas, rules)) + COLD_SURCHARGE;
    } finally {
      state.stack.pop();
      state.stack.push(hidden);
    }
  };
}

/**
 * Makes an opcode halt unless the frame could pay for a first (cold) access to the address at this stack position.
 * Hedera checks that even for a warm address, although it then charges only the lower price. So a frame with 2,300 gas,
 * such as the recipient of Solidity's `transfer`, can never use the opcode.
 */
function requireGasForCold(opcode: Opcode, position: number): void {
  const { gasHandler } = opcode;
  opcode.gasHandler = async (state, gas, rules) => {
    const isWarm = state.interpreter.journal.isWarmedAddress(addressOnStack(state, position).bytes);
    const cost = await gasHandler(state, gas, rules);
    const coldCost = isWarm ? cost + COLD_SURCHARGE : cost;
    return coldCost > state.interpreter.getGasLeft() ? raise(new Halt('INSUFFICIENT_GAS')) : cost;
  };
}

/** ethereumjs reports a read past the end of the return data as a lack of gas. Hedera gives it a reason of its own. */
function nameReturnDataErrors(opcode: Opcode): void {
  const { gasHandler } = opcode;
  opcode.gasHandler = async (state, gas, rules) => {
    const [, offset = 0n, length = 0n] = state.stack.peek(3);
    const end = offset + length;
    if (end <= state.interpreter.getReturnDataSize()) return gasHandler(state, gas, rules);
    const overflows = offset > 0n && length > 0n && end > MAX_INT64;
    return raise(new Halt(overflows ? 'OUT_OF_BOUNDS' : 'INVALID_RETURN_DATA_BUFFER_ACCESS'));
  };
}

/**
 * Hedera never burns a contract's HBAR, never creates an account for the beneficiary, and never destroys a contract
 * that holds tokens or is a token's treasury.
 */
function restrictSelfDestruct(opcode: Opcode, accounts: DraftStateManager, checkPayment: PaymentCheck): void {
  const refusal = (state: RunState): Halt | undefined => {
    const { draft } = accounts;
    const beneficiary = accounts.find(addressOnStack(state));
    if (!beneficiary || beneficiary.num <= LAST_SYSTEM_ACCOUNT) return new Halt('INVALID_SOLIDITY_ADDRESS');
    const contract = draft.get(refOf(state.env.address));
    if (isTreasury({ draft }, contract.num)) return new Halt('CONTRACT_IS_TREASURY');
    if (beneficiary.num === contract.num) return new Halt('SELF_DESTRUCT_TO_SELF');
    if (draft.rows('relations', contract.num).some(({ balance }) => balance > 0n))
      return new Halt('CONTRACT_STILL_OWNS_NFTS');
    // `checkPayment` is written for CALL, so it returns an error for the frame that receives the payment. SELFDESTRUCT
    // opens no such frame, so `inCaller` converts that error into the one that the paying contract fails with.
    return checkPayment(contract, beneficiary, state.env.depth)?.inCaller();
  };
  const { opHandler } = opcode;
  opcode.opHandler = (state, rules) => {
    const halt = refusal(state);
    return halt ? raise(halt) : opHandler(state, rules);
  };
}
