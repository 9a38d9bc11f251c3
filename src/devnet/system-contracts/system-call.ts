import type { proto } from '@hiero-ledger/proto';
import type { Draft } from '../ledger/draft.js';
import { type EntityRef, isLongZero, longZero, refOfAddress } from '../ledger/encoding.js';
import { isMet, isSameKey } from '../ledger/keys.js';
import { gasFor, LIST_PRICES, type Prices, QUERY } from '../ledger/prices.js';
import type { Child, Effects, EmittedLog, Status } from '../ledger/records.js';
import { type Account, isDeleted } from '../ledger/state.js';
import { type Token, tokenKey } from '../ledger/token-tables.js';
import { attempt, type Authority, MAX_INT64, type Operation } from '../operations/operation.js';
import type { TransactionKind } from '../types.js';
import { codeOf, contractRef } from '../wire.js';

export const ZERO_ADDRESS = longZero(0);
const VIEW_GAS = gasFor(QUERY);
export const SUCCESS = BigInt(codeOf('SUCCESS'));

/** One row of a system contract's table. `run` takes the decoded arguments, with every integer a bigint. */
export interface Method {
  signature: string;
  returns: string;
  /** Whether a STATICCALL may reach it. */
  view?: boolean;
  payable?: boolean;
  /** Absent for what Hedera has and the devnet lacks. */
  run?(call: SystemCall, args: never): unknown[];
}

/** The EVM's frame, as a system contract sees it. */
export interface Frame {
  draft: Draft;
  prices: Prices;
  sender: Account;
  input: Uint8Array;
  value: bigint;
  gasLimit: bigint;
  isStatic: boolean;
  /** Whether the sender runs another's code, as a proxy does. */
  senderDelegates: boolean;
  /** Whether the transaction itself is signed by this key. */
  signedBy: (key: proto.IKey) => boolean;
  /** The mirror's calls and estimates take every key as met, so they can succeed where a transaction fails. */
  ignoresKeys?: boolean;
}

/** Ends the frame and burns its gas. */
export class Halted extends Error {
  constructor(readonly status: Status = 'CONTRACT_EXECUTION_EXCEPTION') {
    super(status);
  }
}

/** Reverts with a status as a 32-byte number. A `Refusal` outside an operation reverts with the status's name. */
export class RevertedWithCode extends Error {
  constructor(readonly status: Status) {
    super(status);
  }
}

/** Hedera decodes amounts as int64, so that 2^256 - 1 is no allowance at all. */
export function int64(value: bigint): bigint {
  if (value > MAX_INT64 || value < -MAX_INT64 - 1n) throw new Halted();
  return value;
}

export function tokenNumAt(address: string): number {
  return (isLongZero(address) && Number(address)) || -1;
}

interface DispatchOptions {
  /** Default: the worth of the kind's list price. */
  gas?: bigint;
  /** A failure reverts with its status. Otherwise the call succeeds and returns it. */
  reverts?: boolean;
  /** Statuses that the caller gets under another name. */
  renamed?: Partial<Record<Status, Status>>;
  /** A key for which the transaction's own signature counts, in whatever role. */
  signedKey?: proto.IKey;
}

const STANDARD_NAMES: DispatchOptions['renamed'] = {
  INVALID_SIGNATURE: 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE',
};

/** One call to a system contract. It starts out as a view, and `dispatch` makes it a transaction. */
export class SystemCall {
  gas = VIEW_GAS;
  /** Absent if the call leaves no record. */
  child?: Omit<Child, 'call'> = { kind: 'CONTRACTCALL', status: 'SUCCESS' };
  readonly logs: EmittedLog[] = [];
  readonly draft: Draft;
  readonly sender: number;

  constructor(
    readonly frame: Frame,
    /** The address of the token or account whose facade was called. */
    readonly target = ZERO_ADDRESS,
  ) {
    this.draft = frame.draft;
    this.sender = frame.sender.num;
  }

  /** The v2 security model: the caller pays, and only a contract key that names it is met. */
  get authority(): Authority {
    const { sender, senderDelegates, ignoresKeys = false } = this.frame;
    const namesSender = ({ contractID, delegatableContractId }: proto.IKey): boolean => {
      const id = delegatableContractId ?? (senderDelegates ? undefined : contractID);
      return Boolean(id && sender.contract) && [sender.num, sender.address].includes(contractRef(id));
    };
    return { payer: sender.num, meets: (key) => ignoresKeys || isMet(key, namesSender) };
  }

  /** An account with an alias answers to nothing else. */
  account(address: string): Account | undefined {
    const account = this.draft.find(refOfAddress(address));
    return account?.address === address && !isDeleted(account) ? account : undefined;
  }

  /** -1 if there is no such account. */
  accountNum(address: string): number {
    return this.account(address)?.num ?? -1;
  }

  /** The node reads the long-zero address of an account with an alias as it reads the zero address: as a field left out. */
  optionalAccountNum(address: string): number | undefined {
    const named = this.draft.find(refOfAddress(address))?.address ?? address;
    return address === ZERO_ADDRESS || named !== address ? undefined : this.accountNum(address);
  }

  /** A credit to an unknown address is one to an alias. */
  receiver(address: string): EntityRef {
    return this.account(address)?.num ?? address;
  }

  addressOf(account = -1): string {
    return this.draft.find(account)?.address ?? ZERO_ADDRESS;
  }

  token(address = this.target): Token | undefined {
    return this.draft.row(tokenKey(tokenNumAt(address)));
  }

  /** Runs an operation as a child transaction, and charges its price as gas whatever the outcome. */
  dispatch(
    kind: TransactionKind,
    rule: (op: Operation) => void,
    options: DispatchOptions = {},
  ): Effects & { code: bigint } {
    const { gas = gasFor(LIST_PRICES[kind]), reverts = false, renamed = STANDARD_NAMES, signedKey } = options;
    const { authority } = this;
    const signed = (key: proto.IKey): boolean =>
      signedKey !== undefined && isSameKey(key, signedKey) && this.frame.signedBy(key);
    const meets = (key: proto.IKey): boolean =>
      authority.meets(key) || isMet(key, (one) => authority.meets(one) || signed(one));
    const done = attempt(this.draft, { ...authority, meets }, rule);
    const status = renamed?.[done.status] ?? done.status;
    this.gas = gas;
    this.child = { ...done.effects, kind, status };
    if (reverts && status !== 'SUCCESS') throw new RevertedWithCode(status);
    return { ...done.effects, code: BigInt(codeOf(status)) };
  }

  /** Notes a failure that the call returns, and gives its code. */
  fail(status: Status, kind: TransactionKind = 'CONTRACTCALL'): bigint {
    this.child = { kind, status };
    return BigInt(codeOf(status));
  }
}
