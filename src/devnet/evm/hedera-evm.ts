import { createCustomCommon, Hardfork, Mainnet } from '@ethereumjs/common';
import {
  EVM,
  EVMError,
  type EVMMockBlockchainInterface,
  type EVMResult,
  type Message,
  NobleBN254,
} from '@ethereumjs/evm';
import type { Address } from '@ethereumjs/util';
import { fromHex, hex, isLongZero, word } from '../ledger/encoding.js';
import { HOLLOW_ACCOUNT_GAS } from '../ledger/prices.js';
import type { Status } from '../ledger/records.js';
import { type DraftStateManager, refOf } from './draft-state-manager.js';

const { errorMessages } = EVMError;
const POINT_EVALUATION = 0x0a;

/** A halt for a reason that only Hedera has. */
class Halt extends EVMError {
  constructor(readonly status: Status) {
    super(errorMessages.INTERNAL_ERROR);
  }
}

export function statusOf(error: EVMError | undefined): Status {
  if (!error) return 'SUCCESS';
  if (error instanceof Halt) return error.status;
  if (error.error === errorMessages.REVERT) return 'CONTRACT_REVERT_EXECUTED';
  return error.error === errorMessages.OUT_OF_GAS ? 'INSUFFICIENT_GAS' : 'CONTRACT_EXECUTION_EXCEPTION';
}

/** Cancun or Prague, with Hedera's rules on who can receive value and at what cost. */
export class HederaEvm extends EVM {
  /** Why a call was reverted for want of a system contract, since this was last cleared. */
  unsupported?: string;

  constructor(
    { chainId, pectra }: { chainId: number; pectra: boolean },
    private readonly accounts: DraftStateManager,
    blockchain: EVMMockBlockchainInterface,
  ) {
    const common = createCustomCommon({ chainId }, Mainnet, { hardfork: pectra ? Hardfork.Prague : Hardfork.Cancun });
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- createEVM only fills in these options, and cannot make a subclass.
    super({ common, stateManager: accounts, blockchain, bn254: new NobleBN254() });
    this.events.on('newContract', ({ address, code }) => {
      // A hollow account at the address becomes the contract.
      const { num } = accounts.find(address) ?? accounts.draft.create({ address: hex(address.bytes) });
      accounts.draft.update(num, { memo: '', contract: { initCode: Uint8Array.from(code), code: new Uint8Array() } });
    });
  }

  protected override async _executeCall(message: Message & { to: Address; value: bigint }): Promise<EVMResult> {
    const { accounts } = this;
    const { to, codeAddress, gasLimit } = message;
    if (accounts.isSystemContract(codeAddress)) {
      return this.#refuse(`Hedera's system contracts and tokens are not part of the devnet: ${codeAddress.toString()}`);
    }
    if (refOf(codeAddress) === POINT_EVALUATION) return this.#refuse('The KZG precompile is not part of the devnet');
    if (message.value === 0n || message.delegatecall) return super._executeCall(message);

    const recipient = accounts.find(to);
    if (recipient) {
      const signed = !recipient.receiverSigRequired || recipient.address === this._tx?.origin.toString();
      return signed ? super._executeCall(message) : halt(new Halt('INVALID_SIGNATURE'), gasLimit);
    }
    if (isLongZero(to.toString())) return halt(new Halt('INVALID_ALIAS_KEY'), gasLimit);
    if (gasLimit < HOLLOW_ACCOUNT_GAS) return halt(new EVMError(errorMessages.OUT_OF_GAS), gasLimit);
    const result = await super._executeCall(message);
    result.execResult.executionGasUsed += HOLLOW_ACCOUNT_GAS;
    return result;
  }

  /** Reverts with Solidity's `Error(string)`, which every tool can show. */
  #refuse(reason: string): EVMResult {
    this.unsupported = reason;
    const text = Buffer.alloc(Math.ceil(reason.length / 32) * 32);
    text.write(reason);
    const parts = ['0x08c379a0', word(32n), word(BigInt(reason.length))].map(fromHex);
    const returnValue = Buffer.concat([...parts, text]);
    return { execResult: { exceptionError: new EVMError(errorMessages.REVERT), executionGasUsed: 0n, returnValue } };
  }
}

function halt(exceptionError: EVMError, gasLimit: bigint): EVMResult {
  return { execResult: { exceptionError, executionGasUsed: gasLimit, returnValue: new Uint8Array() } };
}
