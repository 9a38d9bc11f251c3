// This folder holds the parts of the EVM that `Engine` runs. `HederaEvm` is the ethereumjs EVM with Hedera's rules
// added. `halt.ts` has the ways in which a call can fail, and `outcome.ts` what Hedera then reports.
// `DraftStateManager` gives the EVM access to the state, `ActionTracer` records call frames, and `delegate` applies
// EIP-7702 authorizations.

import { createCustomCommon, Hardfork, Mainnet } from '@ethereumjs/common';
import {
  EVM,
  EVMError,
  type EVMMockBlockchainInterface,
  type EVMOpts,
  type EVMResult,
  type EVMRunCallOpts,
  type ExecResult,
  type Message,
  NobleBN254,
} from '@ethereumjs/evm';
import type { Address } from '@ethereumjs/util';
import type { proto } from '@hiero-ledger/proto';
import { fromHex, hex, isLongZero } from '../formats/encoding.js';
import { isMet } from '../formats/keys.js';
import { HOLLOW_ACCOUNT_GAS } from '../prices.js';
import type { Account } from '../state/account.js';
import { FEE_ACCOUNT, LAST_SYSTEM_ACCOUNT } from '../state/state.js';
import type { Status } from '../status.js';
import { SYSTEM_CONTRACTS } from '../system-contracts/contracts.js';
import { accountFacade, callSystemContract, entityFacade, type SystemContext } from '../system-contracts/evm-entry.js';
import { encodeResults } from '../system-contracts/method-table.js';
import { namesCaller } from './contract-key.js';
import { type DraftStateManager, refOf } from './draft-state-manager.js';
import { Abort, Halt, halt, MissingReceiverSignature } from './halt.js';
import { adaptOpcodes } from './hedera-opcodes.js';
import { setUpContract } from './new-contract.js';

const { errorMessages } = EVMError;
const POINT_EVALUATION = 0x0a;
const CODE_DEPOSIT_GAS_PER_BYTE = 200n;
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
  #creator?: Address;
  readonly #standardPrecompiles = this.precompiles;

  constructor(
    { chainId, prague }: { chainId: number; prague: boolean },
    private readonly accounts: DraftStateManager,
    blockchain: EVMMockBlockchainInterface,
    customOpcodes?: EVMOpts['customOpcodes'],
  ) {
    const common = createCustomCommon({ chainId }, Mainnet, { hardfork: prague ? Hardfork.Prague : Hardfork.Cancun });
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- createEVM only fills in these options, and cannot make a subclass.
    super({
      common,
      stateManager: accounts,
      blockchain,
      customOpcodes,
      bn254: new NobleBN254(),
      // Hedera charges for the size of init code as EIP-3860 says, but does not apply that EIP's limit on the size.
      allowUnlimitedInitCodeSize: true,
    });
    // Ethereum forbids SSTORE with 2,300 gas or less, so that the recipient of Solidity's `transfer` cannot write to
    // storage. Hedera has no such rule.
    common.updateParams({ 1679: { sstoreSentryEIP2200Gas: 0 } });
    adaptOpcodes(this._opcodeMap, accounts, (sender, recipient, depth) => this.#checkPayment(sender, recipient, depth));
    this.events.on('newContract', ({ address, code }) => {
      setUpContract(accounts.draft, {
        address: hex(address.bytes),
        initCode: code,
        creator: this.#creator && accounts.find(this.#creator),
        existing: accounts.find(address),
      });
    });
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

  /** Runs one call frame. Some halts also halt the calling frame: see `Halt.inCaller`. */
  override async runCall(options: EVMRunCallOpts): Promise<EVMResult> {
    const result = await super.runCall(options);
    const { exceptionError } = result.execResult;
    const callerHalt = options.message && exceptionError instanceof Halt && exceptionError.inCaller();
    // This method was called by an opcode of the calling frame, so throwing here halts that frame.
    // eslint-disable-next-line @typescript-eslint/only-throw-error -- the interpreter halts only on its own EVMError.
    if (callerHalt) throw callerHalt;
    return result;
  }

  /** Puts each precompile in `moves` at its new address, or removes it if it has none. Undoes any earlier moves. */
  movePrecompiles(moves: ReadonlyMap<string, string | undefined>): void {
    this._precompiles = new Map([...this.#standardPrecompiles].filter(([digits]) => !moves.has(`0x${digits}`)));
    for (const [from, to] of moves) {
      const precompile = this.#standardPrecompiles.get(from.slice(2));
      if (precompile && to !== undefined) this._precompiles.set(to.slice(2), precompile);
    }
  }

  /** Returns whether a system contract runs at the address. False if a developer has put a mock there. */
  isSystemContract(address: Address): boolean {
    const ref = refOf(address);
    return typeof ref === 'number' && SYSTEM_CONTRACTS.has(ref) && !this.accounts.find(address)?.contract;
  }

  protected override _generateAddress(message: Message): Promise<Address> {
    const { deployAt } = this.#transaction;
    return deployAt && message.depth === 0 ? Promise.resolve(deployAt) : super._generateAddress(message);
  }

  protected override _executeCreate(message: Message): Promise<EVMResult> {
    const { haltWith } = this.#transaction;
    if (haltWith) return Promise.resolve(halt(new Halt(haltWith, haltWith), message));
    this.#delegates[message.depth] = false;
    this.#creator = message.caller;
    if (!this.#canAddChildRecord()) return Promise.resolve(halt('MAX_CHILD_RECORDS_EXCEEDED', message));
    return super._executeCreate(message);
  }

  /**
   * Hedera checks that a deployment can pay for storing its code before it checks the code's size. ethereumjs checks the
   * size first, and so would give another reason for the failure.
   */
  protected override async runInterpreter(...args: Parameters<EVM['runInterpreter']>): Promise<ExecResult> {
    const result = await super.runInterpreter(...args);
    const [message] = args;
    if (!message.isCreate || result.exceptionError) return result;
    const gas = result.executionGasUsed + CODE_DEPOSIT_GAS_PER_BYTE * BigInt(result.returnValue.length);
    return gas > message.gasLimit ? halt('INSUFFICIENT_GAS', message).execResult : result;
  }

  protected override async _executeCall(message: CallMessage): Promise<EVMResult> {
    const { haltWith } = this.#transaction;
    if (haltWith) return halt(new Halt(haltWith, haltWith), message);
    const { accounts } = this;
    const { to, codeAddress, gasLimit } = message;
    const delegates = (this.#delegates[message.depth] = !to.equals(codeAddress));
    const pays = message.value > 0n && !message.delegatecall;
    // On a fork, fetch the account now. The lookups below are synchronous, so if they found the account not yet
    // fetched, the whole transaction would have to start again.
    if (accounts.draft.state.source) await accounts.getAccount(codeAddress);
    const ref = refOf(codeAddress);
    const account = accounts.find(codeAddress);
    // Hedera reserves the lowest addresses for system contracts and accounts. Treat calls to them specially, unless a
    // developer has put a contract, such as a mock, at the address.
    if (typeof ref === 'number' && ref <= LAST_SYSTEM_ACCOUNT && !account?.contract) {
      const contract = SYSTEM_CONTRACTS.get(ref);
      if (contract) {
        // A real node fails with an internal error when it reads a selector from one to three bytes.
        if (message.data.length > 0 && message.data.length < 4) return halt(new Abort('FAIL_INVALID'), message);
        return callSystemContract(ref, contract, message, {
          draft: accounts.draft,
          transaction: this.#transaction,
          delegates,
          senderDelegates: this.#delegates[message.depth - 1] === true,
          hasRoom: () => this.#canAddChildRecord(),
        });
      }
      if (pays) return halt('INVALID_CONTRACT_ID', message);
      if (ref === POINT_EVALUATION) return this.#revertUnsupported('The KZG precompile (0x0a) is not implemented');
      if (this.getPrecompile(codeAddress)) return this.#callPrecompile(message);
      // A call to any other system account succeeds, but consumes all the gas that was passed to the call.
      return {
        execResult: { executionGasUsed: gasLimit, returnValue: new Uint8Array(), gasRefund: message.gasRefund },
      };
    }
    // An account answers the account service's functions only if a transaction calls it directly. If a contract makes
    // the same call, the account has no code, and the call succeeds without doing anything.
    if (account && message.depth === 0) message.code ??= accountFacade(account, message.data);
    if (!pays) return this.#transferAndRun(message);

    const recipient = delegates ? accounts.find(to) : account;
    if (!recipient) return this.#payUnusedAddress(message);
    const refusal = this.#checkPayment(accounts.draft.get(refOf(message.caller)), recipient, message.depth - 1);
    return refusal ? halt(refusal, message) : this.#transferAndRun(message);
  }

  async #transferAndRun(message: CallMessage): Promise<EVMResult> {
    const result = await super._executeCall(message);
    // ethereumjs turns any exception during the transfer into a halt. But an exception such as `NotLoaded` is not an
    // outcome of the call, so throw it again.
    const error: unknown = result.execResult.exceptionError;
    if (error instanceof Error) throw error;
    return result;
  }

  async #callPrecompile(message: CallMessage): Promise<EVMResult> {
    const result = await super._executeCall(message);
    const { exceptionError } = result.execResult;
    return !exceptionError || exceptionError.error === errorMessages.OUT_OF_GAS
      ? result
      : halt('PRECOMPILE_ERROR', message);
  }

  /** Pays an address that has no account. Hedera creates an account there, and charges the price of that as gas. */
  async #payUnusedAddress(message: CallMessage): Promise<EVMResult> {
    const { to, gasLimit } = message;
    if (entityFacade(this.accounts.draft, refOf(to))) return halt('ILLEGAL_STATE_CHANGE', message);
    if (gasLimit < HOLLOW_ACCOUNT_GAS) return halt('INSUFFICIENT_GAS', message);
    // An address that is a zero-padded number cannot be given to a new account.
    if (isLongZero(to.toString())) return halt('INVALID_ALIAS_KEY', message);
    if (!this.#canAddChildRecord()) return halt('MAX_CHILD_RECORDS_EXCEEDED', message);
    const result = await this.#transferAndRun(message);
    result.execResult.executionGasUsed += HOLLOW_ACCOUNT_GAS;
    return result;
  }

  /** Returns the halt that stops a payment, if any. `depth` is the depth of the frame that makes the payment. */
  #checkPayment(sender: Account, recipient: Account, depth: number): Halt | undefined {
    const isOrigin = recipient.address === this._tx?.origin.toString();
    if (recipient.receiverSigRequired && !isOrigin) {
      const hasSigned = (key: proto.IKey): boolean =>
        (key.contractID ?? key.delegatableContractId)
          ? namesCaller(key, sender, this.#delegates[depth] === true)
          : this.#transaction.signedBy(key);
      if (!isMet(recipient.key ?? {}, hasSigned)) return new MissingReceiverSignature();
    }
    return recipient.num === FEE_ACCOUNT ? new Abort('TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED') : undefined;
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
