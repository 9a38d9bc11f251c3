import { EVMError, type EVMResult, type Message } from '@ethereumjs/evm';
import type { Status } from '../status.js';

const { errorMessages } = EVMError;

/** An exceptional halt that carries a Hedera-specific status. */
export class Halt extends EVMError {
  constructor(readonly status: Status) {
    super(errorMessages.INTERNAL_ERROR);
  }
}

/** Returns the result of a call frame that halts. A halt uses all the gas that the frame was given. */
export function halt(status: Status, { gasLimit }: Message): EVMResult {
  return {
    execResult: { exceptionError: new Halt(status), executionGasUsed: gasLimit, returnValue: new Uint8Array() },
  };
}

export function statusOf(error: EVMError | undefined): Status {
  if (!error) return 'SUCCESS';
  if (error instanceof Halt) return error.status;
  if (error.error === errorMessages.REVERT) return 'CONTRACT_REVERT_EXECUTED';
  return error.error === errorMessages.OUT_OF_GAS ? 'INSUFFICIENT_GAS' : 'CONTRACT_EXECUTION_EXCEPTION';
}
