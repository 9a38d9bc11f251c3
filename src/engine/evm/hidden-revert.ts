import { EVMError } from '@ethereumjs/evm';

/**
 * The revert of a system contract. Hedera hides the revert data from the calling contract, which sees empty return
 * data. The data still appears in the transaction's trace, so this error carries it.
 */
export class HiddenRevert extends EVMError {
  constructor(readonly data: Uint8Array) {
    super(EVMError.errorMessages.REVERT);
  }
}
