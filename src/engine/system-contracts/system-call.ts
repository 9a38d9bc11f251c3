import type { proto } from '@hiero-ledger/proto';
import type { Child, Effects, Origin } from '../effects.js';
import { namesCaller } from '../evm/contract-key.js';
import type { Halt, HaltReason } from '../evm/halt.js';
import type { EmittedLog } from '../execution.js';
import type { Extras } from '../fee-table.js';
import { type EntityRef, isLongZero, longZero, refOfAddress } from '../formats/encoding.js';
import { isMet, isSameKey } from '../formats/keys.js';
import { contractRef } from '../formats/protobuf.js';
import { attempt, type Authority, keyOf, MAX_INT64, type Operation } from '../operations/operation.js';
import { gasFor, type Prices, QUERY } from '../prices.js';
import type { SchedulingNetwork } from '../schedules/signature-check.js';
import type { Draft } from '../state/draft.js';
import { type Account, isDeleted } from '../state/account.js';
import { type Token, tokenKey } from '../state/token-tables.js';
import { type Status, codeOf } from '../status.js';
import type { TransactionKind } from '../transaction-kind.js';
import { dispatchGas } from './dispatch-gas.js';

export const ZERO_ADDRESS = longZero(0);
const VIEW_GAS = gasFor(QUERY);
export const SUCCESS = BigInt(codeOf('SUCCESS'));

/** One method of a system contract. `run` receives the decoded arguments, in which every integer is a bigint. */
export interface Method {
  signature: string;
  returns: string;
  /** Whether the method may be called with STATICCALL. */
  view?: boolean;
  payable?: boolean;
  /** Runs the method and returns its results. */
  run(call: SystemCall, args: never): unknown[];
}

/** The details of the EVM call frame that a system contract needs. */
export interface Frame {
  draft: Draft;
  prices: Prices;
  network: SchedulingNetwork & { chainId: number };
  /** Undefined in a simulation. */
  origin?: Origin;
  sender: Account;
  input: Uint8Array;
  value: bigint;
  gasLimit: bigint;
  isStatic: boolean;
  /** Whether the calling frame is running another contract's code through DELEGATECALL, as a proxy does. */
  senderDelegates: boolean;
  /** Returns whether this key has signed the top-level transaction. */
  signedBy: (key: proto.IKey) => boolean;
  /**
   * If true, every key counts as having signed. The mirror runs calls and estimates this way, so they can succeed where
   * a real transaction would fail.
   */
  ignoresKeys?: boolean;
}

/** Thrown to halt the call frame and consume all of its gas. */
export class Halted extends Error {
  constructor(readonly reason: HaltReason | Halt = 'INVALID_OPERATION') {
    super(typeof reason === 'string' ? reason : reason.reason);
  }
}

/** Thrown to revert the call, with the status's numeric code as the revert data (one 32-byte word). */
export class RevertedWithCode extends Error {
  constructor(readonly status: Status) {
    super(status);
  }
}

/**
 * Thrown for arguments that Hedera rejects before it starts the operation, such as a list that is too long. The call
 * reverts, and unlike other reverts it consumes all of its gas.
 */
export class BadInput extends Error {
  constructor(readonly status: Status) {
    super(status);
  }
}

export function ensureInput(condition: unknown, status: Status): asserts condition {
  if (!condition) throw new BadInput(status);
}

/**
 * Halts the call if the value does not fit in an int64. Hedera decodes amounts as int64, so the usual "unlimited"
 * approval of 2^256 - 1 fails.
 */
export function int64(value: bigint): bigint {
  if (value > MAX_INT64 || value < -MAX_INT64 - 1n) throw new Halted();
  return value;
}

export function tokenNumAt(address: string): number {
  return (isLongZero(address) && Number(address)) || -1;
}

interface DispatchOptions {
  /** The gas to charge. Defaults to the operation's fee, converted to gas. */
  gas?: bigint;
  /** The counts that the operation's fee depends on. */
  extras?: Extras;
  /** If true, a failure reverts with the status code. Otherwise the call succeeds and returns the status code. */
  reverts?: boolean;
  /**
   * Hedera reports some failures to contracts under a different status. This maps each such status to the one that the
   * contract sees. Defaults to `STANDARD_NAMES`.
   */
  renamed?: Partial<Record<Status, Status>>;
  /**
   * An extra key that can authorize the operation, provided that it signed the top-level transaction. Token creation
   * passes the new token's admin key.
   */
  signedKey?: proto.IKey;
}

const STANDARD_NAMES: DispatchOptions['renamed'] = {
  INVALID_SIGNATURE: 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE',
};

/**
 * The state of one call to a system contract. The call costs the gas of a read, unless its method changes state. Such a
 * method calls `dispatch`, which charges the price of the equivalent Hedera transaction instead.
 */
export class SystemCall {
  gas = VIEW_GAS;
  /**
   * Hedera records a call to a system contract as a child of the calling transaction. This is that child's record, or
   * `undefined` if this call is not recorded.
   */
  child?: Omit<Child, 'call'> = { kind: 'CONTRACTCALL', status: 'SUCCESS' };
  /** Whether the child record includes the call's input, output and gas. */
  recordsResult = true;
  /** How much of the call's value the method spent, in tinybar. Only a token creation spends any. */
  valueSpent = 0n;
  readonly logs: EmittedLog[] = [];
  readonly draft: Draft;
  readonly sender: number;

  constructor(
    readonly frame: Frame,
    /**
     * The address of the token or account whose proxy code forwarded this call, or the zero address if the system
     * contract was called directly.
     */
    readonly target = ZERO_ADDRESS,
  ) {
    this.draft = frame.draft;
    this.sender = frame.sender.num;
  }

  /**
   * Returns whether the call satisfies `key`, which it does if the key names the calling contract. Hedera ignores the
   * transaction's signatures here, with one exception: if `signedKey` is given, that key's signature counts.
   */
  controls(key: proto.IKey, signedKey?: proto.IKey): boolean {
    const { sender, senderDelegates, ignoresKeys = false, signedBy } = this.frame;
    const hasSigned = (one: proto.IKey): boolean =>
      signedKey !== undefined && isSameKey(one, signedKey) && signedBy(one);
    return ignoresKeys || isMet(key, (one) => namesCaller(one, sender, senderDelegates) || hasSigned(one));
  }

  /**
   * Describes whose assets the call may use. The caller may act for itself, for accounts and tokens that have exactly
   * the same key as the caller, and for those whose key names the calling contract.
   */
  get authority(): Authority {
    const ownKey = keyOf(this.frame.sender);
    // Compare contract keys by the contract that they name, because SDKs differ in how they encode the same id.
    const isOwn = (key: proto.IKey): boolean =>
      ownKey?.contractID && key.contractID
        ? contractRef(key.contractID) === contractRef(ownKey.contractID)
        : ownKey !== undefined && isSameKey(key, ownKey);
    return { payer: this.sender, meets: (key) => isOwn(key) || this.controls(key) };
  }

  /**
   * Looks up an account that is not deleted. An account that has its own EVM address is found only by that address, and
   * not by its zero-padded account number.
   */
  account(address: string): Account | undefined {
    const account = this.draft.find(refOfAddress(address));
    return account?.address === address && !isDeleted(account) ? account : undefined;
  }

  /**
   * Converts an address argument to the account number that an operation receives:
   *
   * - A zero-padded number gives that number, even if the account is missing or deleted. The operation then fails with
   *   its own status for such an account.
   * - But if that account has its own EVM address, the result is 0, as it is for the zero address.
   * - Any other address without an account gives -1.
   */
  accountId(address: string): number {
    const ref = refOfAddress(address);
    const account = this.draft.find(ref);
    if (account && !isDeleted(account)) return account.address === address ? account.num : 0;
    return typeof ref === 'number' ? ref : -1;
  }

  /** Like `accountId`, but returns the address itself instead of -1. */
  accountRef(address: string): EntityRef {
    const num = this.accountId(address);
    return num < 0 ? address : num;
  }

  /** Like `accountId`, for an optional argument. Returns `undefined` where `accountId` returns 0. */
  optionalAccountId(address: string): number | undefined {
    return this.accountId(address) || undefined;
  }

  /**
   * Returns a recipient's account number, even if the account is deleted. If the address has no account, returns the
   * address itself, so that the transfer can create the account. The padded number of an account that has its own EVM
   * address becomes the zero address, to which every transfer fails.
   */
  receiver(address: string): EntityRef {
    const num = this.accountId(address);
    if (num === 0) return ZERO_ADDRESS;
    return num > 0 && this.draft.find(num) ? num : address;
  }

  addressOf(account = -1): string {
    return this.draft.find(account)?.address ?? ZERO_ADDRESS;
  }

  token(address = this.target): Token | undefined {
    return this.draft.row(tokenKey(tokenNumAt(address)));
  }

  /** Returns the number of the token whose address was called. Halts if there is no such token. */
  targetToken(): number {
    const token = this.token();
    if (!token) throw new Halted();
    return token.num;
  }

  /**
   * Runs an operation that changes state, and records it as a child of the calling transaction. The operation's price
   * is charged as gas, whether it succeeds or fails.
   */
  dispatch(
    kind: TransactionKind,
    rule: (op: Operation) => void,
    options: DispatchOptions = {},
  ): Effects & { code: bigint } {
    const { extras, reverts = false, renamed = STANDARD_NAMES, signedKey } = options;
    const { authority } = this;
    const meets = (key: proto.IKey): boolean => authority.meets(key) || this.controls(key, signedKey);
    const hollowSigners: string[] = [];
    const signedFor = (address: string): boolean => {
      hollowSigners.push(address);
      return true;
    };
    const done = attempt(this.draft, { ...authority, meets, signedFor }, rule);
    // If an operation needs the consent of an account that has no key yet (a hollow account), Hedera fails with an
    // internal error. It checks that consent last, so any other missing signature is reported instead.
    if (hollowSigners.length > 0 && done.status !== 'INVALID_SIGNATURE') throw new Halted('PRECOMPILE_ERROR');
    const status = renamed?.[done.status] ?? done.status;
    this.gas = options.gas ?? dispatchGas(this.frame.prices, { kind, extras });
    this.child = { ...done.effects, kind, status };
    if (reverts && status !== 'SUCCESS') throw new RevertedWithCode(status);
    return { ...done.effects, code: BigInt(codeOf(status)) };
  }

  /** Marks this call as failed in its Hedera record, without reverting. Returns the status's numeric code. */
  fail(status: Status, kind: TransactionKind = 'CONTRACTCALL'): bigint {
    this.child = { kind, status };
    return BigInt(codeOf(status));
  }
}
