import { EVMError, type EVMResult, type Message } from '@ethereumjs/evm';
import type { Status } from '../status.js';

const { errorMessages } = EVMError;

/** Why a call frame halted, in the words of a transaction's record. Many reasons are also the names of statuses. */
export type HaltReason =
  | Status
  | 'CODE_TOO_LARGE'
  | 'CONTRACT_IS_TREASURY'
  | 'CONTRACT_STILL_OWNS_NFTS'
  | 'ERROR_DECODING_PRECOMPILE_INPUT'
  | 'ILLEGAL_STATE_CHANGE'
  | 'INSUFFICIENT_STACK_ITEMS'
  | 'INVALID_CODE'
  | 'INVALID_JUMP_DESTINATION'
  | 'INVALID_OPERATION'
  | 'INVALID_RETURN_DATA_BUFFER_ACCESS'
  | 'OUT_OF_BOUNDS'
  | 'PRECOMPILE_ERROR'
  | 'SELF_DESTRUCT_TO_SELF'
  | 'TOO_MANY_STACK_ITEMS';

/** The status of a transaction that halts for one of these reasons. Any other gives `CONTRACT_EXECUTION_EXCEPTION`. */
const STATUS_OF_REASON: Partial<Record<HaltReason, Status>> = {
  ILLEGAL_STATE_CHANGE: 'LOCAL_CALL_MODIFICATION_EXCEPTION',
  INSUFFICIENT_GAS: 'INSUFFICIENT_GAS',
  INVALID_ALIAS_KEY: 'INVALID_ALIAS_KEY',
  INVALID_CONTRACT_ID: 'INVALID_CONTRACT_ID',
  INVALID_FEE_SUBMITTED: 'INVALID_FEE_SUBMITTED',
  INVALID_SIGNATURE: 'INVALID_SIGNATURE',
  INVALID_SOLIDITY_ADDRESS: 'INVALID_SOLIDITY_ADDRESS',
  MAX_CHILD_RECORDS_EXCEEDED: 'MAX_CHILD_RECORDS_EXCEEDED',
  SELF_DESTRUCT_TO_SELF: 'OBTAINER_SAME_CONTRACT_ID',
};

/** Hedera's name for each of the halts that ethereumjs raises by itself. */
const REASON_OF_ERROR = new Map<string, HaltReason>([
  [errorMessages.OUT_OF_GAS, 'INSUFFICIENT_GAS'],
  [errorMessages.CREATE_COLLISION, 'INSUFFICIENT_GAS'],
  [errorMessages.STACK_UNDERFLOW, 'INSUFFICIENT_STACK_ITEMS'],
  [errorMessages.STACK_OVERFLOW, 'TOO_MANY_STACK_ITEMS'],
  [errorMessages.INVALID_JUMP, 'INVALID_JUMP_DESTINATION'],
  [errorMessages.STATIC_STATE_CHANGE, 'ILLEGAL_STATE_CHANGE'],
  [errorMessages.INVALID_BYTECODE_RESULT, 'INVALID_CODE'],
  [errorMessages.CODESIZE_EXCEEDS_MAXIMUM, 'CODE_TOO_LARGE'],
]);

/** An exceptional halt with one of Hedera's reasons. */
export class Halt extends EVMError {
  constructor(
    readonly reason: HaltReason,
    readonly status: Status = STATUS_OF_REASON[reason] ?? 'CONTRACT_EXECUTION_EXCEPTION',
  ) {
    super(errorMessages.INTERNAL_ERROR);
  }

  /**
   * Returns the halt that this halt causes in the calling frame, if any. On Ethereum, a halt never spreads: the caller
   * sees a failed call, and goes on. On Hedera, the two reasons below halt every caller in turn, and so end the whole
   * transaction.
   */
  inCaller(): Halt | undefined {
    return this.reason === 'INVALID_CONTRACT_ID' || this.reason === 'MAX_CHILD_RECORDS_EXCEEDED' ? this : undefined;
  }
}

/**
 * A payment to an account that requires its own signature for incoming value, and has not signed. It halts the contract
 * that paid, but not that contract's caller.
 */
export class MissingReceiverSignature extends Halt {
  constructor() {
    super('INVALID_SIGNATURE');
  }

  override inCaller(): Halt {
    return new Halt(this.reason);
  }
}

/** A failure that Hedera raises outside its EVM. It ends the whole transaction, and no gas is refunded. */
export class Abort extends Halt {
  constructor(status: Status) {
    super(status, status);
  }

  override inCaller(): Halt {
    return this;
  }
}

/** Returns the result of a call frame that halts. A halt uses all the gas that the frame was given. */
export function halt(cause: HaltReason | Halt, { gasLimit }: Message): EVMResult {
  const exceptionError = typeof cause === 'string' ? new Halt(cause) : cause;
  return { execResult: { exceptionError, executionGasUsed: gasLimit, returnValue: new Uint8Array() } };
}

/** Returns the halt with which a call frame ended, or `undefined` if the frame succeeded or reverted. */
export function haltOf(error: EVMError | undefined): Halt | undefined {
  if (!error || error instanceof Halt) return error;
  if (error.error === errorMessages.REVERT) return undefined;
  // The message for a bad jump ends with the place of the jump.
  const [kind = ''] = error.error.split(' at ');
  return new Halt(REASON_OF_ERROR.get(kind) ?? 'INVALID_OPERATION');
}
