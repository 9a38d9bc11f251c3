// This folder holds the parts of the EVM that `Engine` runs. `HederaEvm` is the ethereumjs EVM with Hedera's rules
// added. `DraftStateManager` gives the EVM access to the state, `ActionTracer` records call frames, and `delegate`
// applies EIP-7702 authorizations.

import { createCustomCommon, Hardfork, Mainnet } from '@ethereumjs/common';
import {
  EVM,
  EVMError,
  type EVMMockBlockchainInterface,
  type EVMOpts,
  type EVMResult,
  type EVMRunCallOpts,
  type Message,
  NobleBN254,
} from '@ethereumjs/evm';
import { type Address, createAddressFromBigInt } from '@ethereumjs/util';
import { fromHex, hex, isLongZero } from '../formats/encoding.js';
import { isTreasury } from '../operations/associations.js';
import { HOLLOW_ACCOUNT_GAS } from '../prices.js';
import { type Account, associationLimitOf, isDeleted, LAST_SYSTEM_ACCOUNT } from '../state/state.js';
import type { Status } from '../status.js';
import { SYSTEM_CONTRACTS } from '../system-contracts/contracts.js';
import { accountFacade, callSystemContract, type SystemContext } from '../system-contracts/evm-entry.js';
import { encodeResults } from '../system-contracts/method-table.js';
import { type DraftStateManager, refOf } from './draft-state-manager.js';
import { Halt, halt } from './halt.js';

const { errorMessages } = EVMError;
const POINT_EVALUATION = 0x0a;
const SELFDESTRUCT = 0xff;
const ERROR_STRING = '0x08c379a0';
/**
 * Hedera writes a child record for each account or contract that a transaction creates, and for each call to a system
 * contract, even a read-only call. This is the most child records that one transaction can have.
 */
const MAX_CHILD_RECORDS = 50;

type CallMessage = Message & { to: Address; value: bigint };

/** The details of the current transaction that the EVM needs. */
export interface TransactionContext extends SystemContext {
  /**
   * The new contract's address, if it is deployed through Hedera's own API. Unlike in an Ethereum transaction, that
   * address does not follow from the sender's nonce.
   */
  deployAt?: Address;
  /**
   * True for a read-only contract query. A query is not recorded, so `MAX_CHILD_RECORDS` (the limit on new accounts and
   * system contract calls) does not apply.
   */
  isQuery?: boolean;
  /** If set, the outermost call frame halts with this status. Tests use this to inject a failure. */
  haltWith?: Status;
}

/**
 * A Cancun or Prague EVM, extended with Hedera's system contracts and with Hedera's rules on which accounts can receive
 * value and what that costs.
 */
export class HederaEvm extends EVM {
  /** Set when a call is reverted because the engine does not implement a Hedera feature. Holds the explanation. */
  unsupported?: string;
  #context?: TransactionContext & { createdBefore: number };
  /** For each call depth, whether the frame runs another contract's code, as in a DELEGATECALL. */
  readonly #delegates: boolean[] = [];
  #creator?: Account;

  constructor(
    { chainId, prague }: { chainId: number; prague: boolean },
    private readonly accounts: DraftStateManager,
    blockchain: EVMMockBlockchainInterface,
    customOpcodes?: EVMOpts['customOpcodes'],
  ) {
    const common = createCustomCommon({ chainId }, Mainnet, { hardfork: prague ? Hardfork.Prague : Hardfork.Cancun });
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- createEVM only fills in these options, and cannot make a subclass.
    super({ common, stateManager: accounts, blockchain, customOpcodes, bn254: new NobleBN254() });
    this.events.on('newContract', ({ address, code }) => {
      const contract = { initCode: Uint8Array.from(code), code: new Uint8Array() };
      // An address that has only received value has a "hollow" account, without a key. If there is one, that account
      // becomes the contract. Otherwise create an account, with the same limit on automatic token associations as its
      // creator.
      const maxAssociations = this.#creator && associationLimitOf(this.#creator);
      const { num } = accounts.find(address) ?? accounts.draft.create({ address: hex(address.bytes), maxAssociations });
      accounts.draft.update(num, { memo: '', contract });
    });
    const selfDestruct = this._opcodeMap[SELFDESTRUCT];
    if (!selfDestruct) throw new Error('The EVM has no SELFDESTRUCT');
    const { opHandler } = selfDestruct;
    selfDestruct.opHandler = (state, rules) => {
      const [beneficiary = 0n] = state.stack.peek();
      const status = this.#selfDestructRefusal(
        state.env.address,
        createAddressFromBigInt(BigInt.asUintN(160, beneficiary)),
      );
      // eslint-disable-next-line @typescript-eslint/only-throw-error -- the interpreter halts only on its own EVMError.
      if (status) throw new Halt(status);
      return opHandler(state, rules);
    };
  }

  /**
   * Prepares the EVM for a new transaction. Call this after the transaction's `Draft` has been passed to the state
   * manager's `use`.
   */
  begin(context: TransactionContext): void {
    this.#context = { ...context, createdBefore: this.accounts.draft.created().length };
    this.unsupported = undefined;
  }

  get #transaction(): TransactionContext & { createdBefore: number } {
    if (!this.#context) throw new Error('The EVM has no transaction to run');
    return this.#context;
  }

  override async runCall(options: EVMRunCallOpts): Promise<EVMResult> {
    const result = await super.runCall(options);
    // ethereumjs turns any exception during a value transfer into a halt. But a failure to fetch remote state is not an
    // outcome of the call, so throw it again.
    const error: unknown = result.execResult.exceptionError;
    if (error instanceof Error) throw error;
    return result;
  }

  protected override _generateAddress(message: Message): Promise<Address> {
    const { deployAt } = this.#transaction;
    return deployAt && message.depth === 0 ? Promise.resolve(deployAt) : super._generateAddress(message);
  }

  protected override _executeCreate(message: Message): Promise<EVMResult> {
    const { haltWith } = this.#transaction;
    if (haltWith) return Promise.resolve(halt(haltWith, message));
    this.#delegates[message.depth] = false;
    this.#creator = this.accounts.find(message.caller);
    if (!this.#canAddChildRecord()) return Promise.resolve(halt('MAX_CHILD_RECORDS_EXCEEDED', message));
    return super._executeCreate(message);
  }

  protected override async _executeCall(message: CallMessage): Promise<EVMResult> {
    const { haltWith } = this.#transaction;
    if (haltWith) return halt(haltWith, message);
    const { accounts } = this;
    const { to, codeAddress, gasLimit } = message;
    const delegates = (this.#delegates[message.depth] = !to.equals(codeAddress));
    const pays = message.value > 0n && !message.delegatecall;
    const ref = refOf(codeAddress);
    const account = accounts.draft.find(ref);
    // Hedera reserves the lowest addresses for system contracts and accounts. Treat calls to them specially, unless a
    // developer has put a contract, such as a mock, at the address.
    if (typeof ref === 'number' && ref > 0 && ref <= LAST_SYSTEM_ACCOUNT && !account?.contract) {
      const contract = SYSTEM_CONTRACTS.get(ref);
      if (contract) {
        return callSystemContract(ref, contract, message, {
          draft: accounts.draft,
          transaction: this.#transaction,
          delegates,
          senderDelegates: this.#delegates[message.depth - 1] === true,
          hasRoom: () => this.#canAddChildRecord(),
          unsupported: (reason) => this.#revertUnsupported(reason),
        });
      }
      if (pays) return halt('INVALID_CONTRACT_ID', message);
      if (ref === POINT_EVALUATION) return this.#revertUnsupported('The KZG precompile is not part of the devnet');
      if (this.getPrecompile(codeAddress)) return super._executeCall(message);
      // A call to any other system account succeeds, but consumes all the gas that was passed to the call.
      return {
        execResult: { executionGasUsed: gasLimit, returnValue: new Uint8Array(), gasRefund: message.gasRefund },
      };
    }
    if (account) message.code ??= accountFacade(account, message.data);
    if (!pays) return super._executeCall(message);

    const recipient = delegates ? accounts.find(to) : account;
    if (recipient) {
      if (recipient.deleted) return halt('INVALID_SOLIDITY_ADDRESS', message);
      return this.#mayReceive(recipient) ? super._executeCall(message) : halt('INVALID_SIGNATURE', message);
    }
    if (accounts.isToken(to)) return halt('CONTRACT_EXECUTION_EXCEPTION', message);
    if (isLongZero(to.toString())) return halt('INVALID_ALIAS_KEY', message);
    if (gasLimit < HOLLOW_ACCOUNT_GAS) return halt('INSUFFICIENT_GAS', message);
    if (!this.#canAddChildRecord()) return halt('MAX_CHILD_RECORDS_EXCEEDED', message);
    const result = await super._executeCall(message);
    result.execResult.executionGasUsed += HOLLOW_ACCOUNT_GAS;
    return result;
  }

  #mayReceive({ receiverSigRequired, address }: Account): boolean {
    return !receiverSigRequired || address === this._tx?.origin.toString();
  }

  /**
   * Returns the status with which Hedera rejects a SELFDESTRUCT, or `undefined` if it is allowed. Hedera never burns
   * the contract's HBAR, never creates an account for the beneficiary, and never destroys a contract that holds tokens
   * or is a token's treasury.
   */
  #selfDestructRefusal(contract: Address, beneficiary: Address): Status | undefined {
    const { draft } = this.accounts;
    const beneficiaryAccount = this.accounts.find(beneficiary);
    if (!beneficiaryAccount || isDeleted(beneficiaryAccount) || beneficiaryAccount.num <= LAST_SYSTEM_ACCOUNT)
      return 'INVALID_SOLIDITY_ADDRESS';
    const { num } = draft.get(refOf(contract));
    if (isTreasury({ draft }, num)) return 'CONTRACT_EXECUTION_EXCEPTION';
    if (beneficiaryAccount.num === num) return 'OBTAINER_SAME_CONTRACT_ID';
    if (draft.rows('relations', num).some(({ balance }) => balance > 0n)) return 'CONTRACT_EXECUTION_EXCEPTION';
    return this.#mayReceive(beneficiaryAccount) ? undefined : 'INVALID_SIGNATURE';
  }

  #canAddChildRecord(): boolean {
    const { draft } = this.accounts;
    const { isQuery, createdBefore } = this.#transaction;
    return isQuery === true || draft.children.length + draft.created().length - createdBefore < MAX_CHILD_RECORDS;
  }

  /**
   * Reverts a call to an unsupported feature. The reason is encoded as Solidity's `Error(string)`, so any tool can show
   * it.
   */
  #revertUnsupported(reason: string): EVMResult {
    this.unsupported = reason;
    const returnValue = Buffer.concat([fromHex(ERROR_STRING), encodeResults('string', [reason])]);
    return { execResult: { exceptionError: new EVMError(errorMessages.REVERT), executionGasUsed: 0n, returnValue } };
  }
}
