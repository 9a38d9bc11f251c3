// This folder provides the network behind `hbar-relay dev`. `assemble-devnet.ts` builds a single-node devnet, to which
// `EditableDevnet` adds manual mining, state edits (`edit-account.ts`) and snapshots (`mark.ts`). `begin-chain.ts`
// starts the chain from genesis, from a fork or from a saved chain, and `saved-chain.ts` serializes the chain for the
// state file.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  entityId,
  NANOS_PER_MS,
  NANOS_PER_SECOND,
  parseEntityRef,
  refOfAddress,
} from '../../engine/formats/encoding.js';
import { END_OF_TIME } from '../../engine/state/history.js';
import type { Account } from '../../engine/state/account.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { tokenKey } from '../../engine/state/token-tables.js';
import type { Consensus } from '../consensus/consensus.js';
import type { ConsensusNode } from '../consensus/consensus-node.js';
import { directEnvelope, type DirectTerms } from '../consensus/direct-envelope.js';
import { checkEthereum } from '../consensus/services/ethereum-service.js';
import type { EvmScheduler } from '../evm-scheduler.js';
import type { Fork } from '../fork/fork.js';
import { Ledger, type Rules } from '../ledger/ledger.js';
import type { Entry } from '../ledger/records.js';
import type { MirrorNode } from '../mirror/mirror-node.js';
import type { Devnet } from '../types.js';
import { assembleDevnet, type EditableOptions } from './assemble-devnet.js';
import { beginChain, type ChainStart } from './begin-chain.js';
import { createAccount, type Edit, editAccount } from './edit-account.js';
import { type Mark, markOf, originOf, rewindTo } from './mark.js';
import { type ForkPoint, saveChain } from './saved-chain.js';

const SETTLE_POLL_MS = 5;

/** A transaction that is executed without going through a consensus node. The operator account pays its Hedera fee. */
export interface DirectTransaction extends DirectTerms {
  bytes: Uint8Array;
}

/**
 * A devnet whose state, clock and history a developer can change, which no real Hedera network allows. Make one change
 * at a time, and before each change await `settle`, which finishes the pending transactions.
 */
export class EditableDevnet {
  /** The account that pays the Hedera fees of Ethereum transactions. Its id can change in `restart`. */
  operator: Devnet['operator'];
  #fork?: Fork;
  readonly #ledger: Ledger;
  readonly #scheduler: EvmScheduler;
  readonly #consensus: Consensus;
  readonly #node: ConsensusNode;
  readonly #mirror: MirrorNode;
  readonly #listen: () => Promise<void>;

  constructor(private readonly options: EditableOptions) {
    this.#ledger = new Ledger(options.chainId, options.delays?.blockMs ?? 0, options.rules);
    this.#fork = options.fork;
    this.operator = beginChain(this.#ledger, options);
    const parts = assembleDevnet(this.#ledger, options);
    this.#scheduler = parts.scheduler;
    this.#consensus = parts.consensus;
    this.#node = parts.node;
    this.#mirror = parts.mirror;
    this.#listen = parts.listen;
  }

  get rules(): Rules {
    const { prague, type4 } = this.#ledger;
    return { prague, type4 };
  }

  /** The remote block that the chain continues from, or `undefined` if the chain is not a fork. */
  get forkPoint(): ForkPoint | undefined {
    return this.#fork?.point;
  }

  /** The chain's data, for reading only. */
  get ledger(): Pick<Ledger, 'state' | 'rates' | 'blocks'> {
    return this.#ledger;
  }

  get mirrorUrl(): string {
    return this.#mirror.url;
  }

  get network(): Devnet['network'] {
    return { [this.#node.address]: this.#node.accountId };
  }

  /**
   * The newest closed block. `seconds` is the block's timestamp, and `endMs` is the first millisecond after the block's
   * end.
   */
  get head(): { number: number; seconds: number; endMs: number; hash: string } {
    const { number, from, to, hash } = this.#ledger.blocks.head;
    const endMs = Number(to / NANOS_PER_MS) + 1;
    return { number, seconds: Number(from / NANOS_PER_SECOND), endMs, hash };
  }

  get clock(): Pick<Ledger['clock'], 'now' | 'set' | 'paused'> {
    return this.#ledger.clock;
  }

  async start(): Promise<void> {
    await this.#listen();
    if (this.options.delays) this.#ledger.blocks.start();
    else this.#ledger.blocks.release();
    await this.runDueSchedules();
  }

  /** Stops transactions from waiting for a fork's remote mirror to recover. Call this first when shutting down. */
  stopRetrying(): void {
    this.#consensus.remoteRetries.stop();
  }

  async close(): Promise<void> {
    await Promise.all([this.#node.close(), this.#mirror.stop(), this.#fork?.close()]);
    this.#ledger.blocks.stop();
    this.#ledger.clock.stop();
  }

  /**
   * On a fork, fetches an account and optionally one of its storage slots from the remote network. Await this before
   * passing an address to `account` or `edit`.
   */
  async load(address: string, slot?: string): Promise<void> {
    const { state } = this.#ledger;
    await whenLoaded(() => {
      const account = state.account(refOfAddress(address));
      if (account && slot !== undefined) state.slot(account.num, slot, END_OF_TIME);
    });
  }

  /** Whether the address is that of a native token, and no edit has replaced the token with a contract. */
  isToken(address: string): Promise<boolean> {
    const { state } = this.#ledger;
    const ref = refOfAddress(address);
    return whenLoaded(
      () =>
        typeof ref === 'number' && !state.account(ref) && state.tables.row(tokenKey(ref), END_OF_TIME) !== undefined,
    );
  }

  /**
   * Whether the local chain has created or changed the account. False for an account that only a fork's remote state
   * has.
   */
  hasLocalChanges(address: string): boolean {
    const { state } = this.#ledger;
    return state.accounts.has(state.account(refOfAddress(address))?.num ?? -1);
  }

  /** Returns an account's latest consensus state, which may be ahead of the mirror. The balance is in tinybar. */
  account(address: string): { accountId: string; balance: bigint; nonce: bigint } | undefined {
    const account = this.#ledger.state.account(refOfAddress(address));
    return account && { accountId: entityId(account.num), balance: account.balance, nonce: account.nonce };
  }

  /**
   * Runs `job`, which may only read the ledger's state as of an existing block. `rewind` waits for the job to finish,
   * so that state cannot disappear while the job reads it.
   */
  readPast<T>(job: (ledger: Ledger) => Promise<T>): Promise<T> {
    return this.#scheduler.simulate(() => job(this.#ledger));
  }

  /** Also serves the mirror's REST API on another port. Resolves to false if that port is in use. */
  addMirrorPort(port: number): Promise<boolean> {
    return this.#mirror.addPort(port);
  }

  askMirror(url: string, body?: string): Promise<{ status: number; body: string }> {
    return this.#mirror.ask(url, body);
  }

  /**
   * Returns the precheck code with which a node would reject the transaction, or `undefined` if the node would accept
   * it.
   */
  refusalOf(transaction: DirectTransaction): string | undefined {
    return checkEthereum(this.#envelopeOf(transaction)(0n), this.#ledger);
  }

  /**
   * Submits a transaction, and resolves to `OK` or to the status with which a node would refuse it. `onReceipt` is
   * called with the final status when the transaction reaches consensus. Without a consensus delay, that happens before
   * this method resolves.
   */
  async submit(transaction: DirectTransaction, onReceipt: (status: string) => void): Promise<string> {
    const envelopeAt = this.#envelopeOf(transaction);
    const refusal = checkEthereum(envelopeAt(0n), this.#ledger);
    if (refusal) return refusal;
    const recorded = this.#consensus.order(envelopeAt).then(({ status }) => onReceipt(status));
    if (this.#consensus.delayMs === 0) await recorded;
    else {
      // The sender has already been told that the transaction was accepted. So if a fork cannot read the remote state,
      // report the failure through the receipt.
      recorded.catch((error: unknown) => {
        process.emitWarning(error instanceof Error ? error : String(error));
        onReceipt('FAIL_INVALID');
      });
    }
    return 'OK';
  }

  /** Waits until all accepted transactions reach consensus, closes the open block, and brings the mirror up to date. */
  async settle(): Promise<void> {
    while (this.#consensus.pending > 0) await sleep(SETTLE_POLL_MS);
    this.#ledger.blocks.release();
    this.#mirror.catchUp();
  }

  edit(address: string, edit: Edit): void {
    editAccount(this.#ledger, address, edit);
  }

  createAccount(fields: Partial<Account>): void {
    createAccount(this.#ledger, fields);
  }

  /**
   * Mines one block containing the transactions that `fill` passes to `run`. `run` resolves to the transaction's
   * record.
   */
  async mine(fill: (run: (transaction: DirectTransaction) => Promise<Entry>) => Promise<void>): Promise<void> {
    const { blocks } = this.#ledger;
    await this.runDueSchedules();
    blocks.held = true;
    try {
      await fill((transaction) => this.#consensus.order(this.#envelopeOf(transaction), 0));
      blocks.cut();
    } finally {
      // On a fork, `fill` throws if the remote mirror fails, and `cut` is skipped. `release` then closes the block only
      // if some transactions have already run in it, so a failure never leaves an empty block.
      blocks.release();
      this.#mirror.catchUp();
    }
  }

  /** Runs the schedules whose time has come. Each gets a block with its own timestamp, so call this before mining. */
  async runDueSchedules(): Promise<void> {
    const { schedules } = this.#consensus;
    const anyDue = schedules.anyDue;
    await schedules.run();
    if (anyDue) this.#mirror.catchUp();
  }

  mineEmpty(): void {
    this.#ledger.blocks.cut();
    this.#mirror.catchUp();
  }

  mark(): Mark {
    return markOf(this.#ledger);
  }

  /** Discards the chain, and starts it again. Closes the previous fork, unless the new chain uses it too. */
  async restart({ rules, ...start }: ChainStart & { rules: Rules }): Promise<void> {
    const previous = this.#fork;
    // If neither the old chain nor the new one is a fork, rewind to the end of genesis, so that block 0 keeps its hash.
    if (!previous && !start.fork && start.saved === undefined) return this.rewind(originOf(this.#ledger));
    await this.#scheduler.afterSimulations(() => {
      Object.assign(this.#ledger, rules);
      this.#scheduler.followRules();
      this.operator = beginChain(this.#ledger, start);
      this.#fork = this.#mirror.overlay = start.fork;
      this.#mirror.catchUp();
    });
    if (previous !== start.fork) await previous?.close();
  }

  /**
   * Replaces the chain with one that `save` returned. If either chain is a fork, both must be forks of the same block.
   */
  restore(saved: string): Promise<void> {
    return this.restart({ saved, fork: this.#fork, rules: this.rules });
  }

  /**
   * Restores a snapshot, in time proportional to the number of changes to undo. Waits first for calls that are running
   * on the mirror, because they may be reading the state that is about to be removed.
   */
  rewind(mark: Mark): Promise<void> {
    return this.#scheduler.afterSimulations(() => {
      rewindTo(this.#ledger, mark);
      this.#mirror.catchUp();
    });
  }

  save(): string {
    return saveChain(this.#ledger, this.forkPoint);
  }

  #envelopeOf({ bytes, ...terms }: DirectTransaction): ReturnType<typeof directEnvelope> {
    const payer = Number(parseEntityRef(this.operator.accountId));
    return directEnvelope(new Uint8Array(bytes), { ...terms, payer });
  }
}
