// The EVM enters the system contracts through this file. It says which addresses run a facade (the proxy code that
// forwards a token's or an account's calls to a system contract), and it turns a call frame into a system call.

import type { EVMResult, Log, Message } from '@ethereumjs/evm';
import type { Address } from '@ethereumjs/util';
import { halt } from '../evm/halt.js';
import { HiddenRevert } from '../evm/hidden-revert.js';
import { type EntityRef, fromHex, hex, longZero, refOfAddress } from '../formats/encoding.js';
import { liveSchedule } from '../schedules/schedule-rules.js';
import type { Draft } from '../state/draft.js';
import type { Account } from '../state/account.js';
import { tokenKey } from '../state/token-tables.js';
import {
  ACCOUNT_SERVICE_NUM,
  FACADES,
  SCHEDULE_SERVICE_NUM,
  SYSTEM_CONTRACTS,
  type SystemContract,
  TOKEN_SERVICE,
} from './contracts.js';
import { facadeCode } from './facade-code.js';
import { runSystemCall } from './run-system-call.js';
import type { Frame } from './system-call.js';

/** The details of the current transaction that system contracts need. */
export type SystemContext = Pick<Frame, 'prices' | 'signedBy' | 'ignoresKeys' | 'network' | 'origin'>;

/** What the EVM knows about a call to a system contract, besides the call's own message. */
export interface CallSite {
  draft: Draft;
  transaction: SystemContext;
  /** Whether the system contract was called with DELEGATECALL or CALLCODE. */
  delegates: boolean;
  /** Whether the calling frame was itself entered with DELEGATECALL or CALLCODE. */
  senderDelegates: boolean;
  /** Returns whether the transaction can have one more child record. */
  hasRoom: () => boolean;
}

function facadeOf(contract: number, address: string): Uint8Array | undefined {
  const redirect = SYSTEM_CONTRACTS.get(contract)?.redirect;
  return redirect && facadeCode(contract, redirect.selector, address);
}

/** Returns whether `ref` names a token. False if a developer has put an account, such as a mock, at its address. */
export function isToken(draft: Draft, ref: EntityRef): boolean {
  return typeof ref === 'number' && !draft.find(ref) && draft.row(tokenKey(ref)) !== undefined;
}

/** Returns the system contract that answers the calls to a token or a schedule, or `undefined` if `ref` is neither. */
function serviceOf(draft: Draft, ref: EntityRef): number | undefined {
  if (isToken(draft, ref)) return TOKEN_SERVICE;
  return typeof ref === 'number' && !draft.find(ref) && liveSchedule(draft, ref) ? SCHEDULE_SERVICE_NUM : undefined;
}

/** Returns the code at an address that has no account, or `undefined` if there is nothing at the address. */
export function entityFacade(draft: Draft, ref: EntityRef): Uint8Array | undefined {
  const owner = serviceOf(draft, ref);
  return typeof ref === 'number' && owner ? facadeOf(owner, longZero(ref)) : undefined;
}

/** Returns the code that an account without code of its own runs for this input, or `undefined` if it runs none. */
export function accountFacade(account: Account, input: Uint8Array): Uint8Array | undefined {
  if (account.contract || account.delegation !== undefined || input.length < 4) return undefined;
  return FACADES.account.find(input) && accountFacadeAt(account.address);
}

export function accountFacadeAt(address: string): Uint8Array | undefined {
  return facadeOf(ACCOUNT_SERVICE_NUM, address);
}

export function callSystemContract(
  num: number,
  contract: SystemContract,
  message: Message & { to: Address },
  { draft, transaction, delegates, senderDelegates, hasRoom }: CallSite,
): EVMResult {
  const { gasLimit, gasRefund } = message;
  const value = message.delegatecall ? 0n : message.value;
  if (value > 0n && !contract.methods.find(message.data)?.payable) return halt('INVALID_CONTRACT_ID', message);
  if (delegates && contract.redirect) {
    // Only a facade may DELEGATECALL the system contract, and only if it was not itself reached through a DELEGATECALL.
    const ref = refOfAddress(hex(message.to.bytes));
    const isFacade = num === (serviceOf(draft, ref) ?? ACCOUNT_SERVICE_NUM) && !draft.find(ref)?.contract;
    if (!isFacade || senderDelegates) return halt('PRECOMPILE_ERROR', message);
  }
  const frame = {
    ...transaction,
    // Copy the input: it points into the caller's memory, which the caller may overwrite later.
    input: Uint8Array.from(message.data),
    value,
    gasLimit,
    draft,
    sender: draft.get(refOfAddress(hex(message.caller.bytes))),
    senderDelegates,
    isStatic: message.isStatic,
  };
  const answer = runSystemCall(num, contract, frame, { hasRoom });
  if ('halt' in answer) return halt(answer.halt, message);
  const logs = answer.logs?.map(({ address, topics, data }): Log => [fromHex(address), topics.map(fromHex), data]);
  const exceptionError = answer.reverted ? new HiddenRevert(answer.output) : undefined;
  // Only a transaction that calls the system contract itself gets the revert data. A calling contract gets none.
  const returnValue = answer.reverted && message.depth > 0 ? new Uint8Array() : answer.output;
  return { execResult: { exceptionError, executionGasUsed: answer.gas, returnValue, logs, gasRefund } };
}
