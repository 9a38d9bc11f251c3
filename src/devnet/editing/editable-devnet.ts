// This folder provides the network behind `hbar-relay dev`. `EditableDevnet` assembles a single-node devnet and adds
// state edits, manual mining and snapshots. `saved-chain.ts` serializes the chain for the state file.

import { setTimeout as sleep } from 'node:timers/promises';
import { entityId, NANOS_PER_MS, NANOS_PER_SECOND, refOfAddress } from '../../engine/formats/encoding.js';
import { identityOf } from '../../engine/formats/keys.js';
import { Draft } from '../../engine/state/draft.js';
import { type AccountFields, setAccount } from '../../engine/state/set-account.js';
import { type Account, FIRST_NODE, type State } from '../../engine/state/state.js';
import { Consensus } from '../consensus/consensus.js';
import { ConsensusNode } from '../consensus/consensus-node.js';
import { directEnvelope, type DirectTerms } from '../consensus/direct-envelope.js';
import { checkEthereum } from '../consensus/services/ethereum-service.js';
import { EvmScheduler } from '../evm-scheduler.js';
import { genesis } from '../ledger/genesis.js';
import { Ledger, type Rules } from '../ledger/ledger.js';
import type { Entry } from '../ledger/records.js';
import { serveLocalNodePorts } from '../local-node-ports.js';
import { MirrorNode } from '../mirror/mirror-node.js';
import type { Simulation } from '../mirror/view.js';
import type { Devnet } from '../types.js';
import { restoreChain, saveChain } from './saved-chain.js';

const OPERATOR = 1001;
const SETTLE_POLL_MS = 5;

export interface EditableOptions {
  host: string;
  /** The preferred ports. If a port is in use, any free port is used instead. */
  consensusPort: number;
  mirrorPort: number;
  chainId: number;
  rules: Rules;
  /** A chain to restore, as returned by `save`. */
  saved?: string;
  /**
   * Simulated network delays. If omitted, each transaction is mined immediately and no empty blocks are mined
   * automatically.
   */
  delays?: { consensusMs: number; blockMs: number; mirrorMs: number };
  /**
   * `onTransaction` is called for each transaction that is added to the chain, and `onCall` for each call or estimate
   * that the mirror runs. Both also get the chain's state, in which they can look up accounts.
   */
  onTransaction?: (entry: Entry, state: State) => void;
  onCall?: (call: Simulation, state: State) => void;
}

export interface Edit extends AccountFields {
  /** A storage slot to overwrite. The slot and the value are 32-byte words in hex. */
  storage?: { slot: string; value: string };
  privateKey?: string;
}

/** A transaction that is executed without going through a consensus node. The operator account pays its Hedera fee. */
export interface DirectTransaction extends DirectTerms {
  bytes: Uint8Array;
}

/**
 * A snapshot that `rewind` can restore. The ledger keeps the history of most of its state, so a snapshot needs only a
 * consensus time, plus the few values that have no history.
 */
export interface Mark {
  time: bigint;
  nextNum: number;
  clock: { ms: number; paused: boolean };
}

const envelopeOf = ({ bytes, ...terms }: DirectTransaction): ReturnType<typeof directEnvelope> =>
  directEnvelope(new Uint8Array(bytes), { ...terms, payer: OPERATOR });

/**
 * A devnet whose state, clock and history a developer can change, which no real Hedera network allows. Make one change
 * at a time, and before each change await `settle`, which finishes the pending transactions.
 */
export class EditableDevnet {
  readonly operator: Devnet['operator'];
  readonly #ledger: Ledger;
  readonly #scheduler: EvmScheduler;
  readonly #consensus: Consensus;
  readonly #node: ConsensusNode;
  readonly #mirror: MirrorNode;
  readonly #addressBook: { num: number; host: string; port: number }[] = [];

  constructor(private readonly options: EditableOptions) {
    const { host, chainId, saved, delays, onTransaction, onCall } = options;
    const newLedger = (): Ledger => new Ledger(chainId, delays?.blockMs ?? 0, options.rules);
    const fresh = newLedger();
    this.operator = genesis(fresh, 1, fresh.clock.nanos(), []).operator;
    const ledger = (this.#ledger = saved === undefined ? fresh : newLedger());
    if (saved !== undefined) restoreChain(ledger, saved);
    ledger.onCommit = (entry) => onTransaction?.(entry, ledger.state);

    const scheduler = (this.#scheduler = new EvmScheduler(ledger));
    const consensus = (this.#consensus = new Consensus(ledger, scheduler, 1));
    const nodes: ConsensusNode[] = [];
    const at = (port: number): { host: string; port: number; anyPortIfTaken: true } => ({
      host,
      port,
      anyPortIfTaken: true,
    });
    nodes.push((this.#node = new ConsensusNode(FIRST_NODE, at(options.consensusPort), { ledger, consensus, nodes })));
    const development = {
      upcoming: () => ledger.blocks.upcoming(),
      onCall: (call: Simulation) => onCall?.(call, ledger.state),
    };
    this.#mirror = new MirrorNode(
      at(options.mirrorPort),
      ledger,
      { scheduler, nodes: this.#addressBook, development },
      {},
    );
    this.#mirror.setLag(delays?.mirrorMs ?? 0);
    consensus.delayMs = delays?.consensusMs ?? 0;
  }

  get rules(): Rules {
    return this.options.rules;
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
    await this.#node.start();
    const { host, port } = this.#node.listener;
    this.#addressBook.push({ num: FIRST_NODE, host, port });
    await this.#mirror.start();
    await serveLocalNodePorts({ node: this.#node.listener, mirror: this.#mirror }, this.options);
    if (this.options.delays) this.#ledger.blocks.start();
    else this.#ledger.blocks.release();
    await this.runDueSchedules();
  }

  async close(): Promise<void> {
    await Promise.all([this.#node.close(), this.#mirror.stop()]);
    this.#ledger.blocks.stop();
    this.#ledger.clock.stop();
  }

  /** Returns an account's latest consensus state, which may be ahead of the mirror. The balance is in tinybar. */
  account(address: string): { accountId: string; balance: bigint; nonce: bigint } | undefined {
    const account = this.#ledger.state.account(refOfAddress(address));
    return account && { accountId: entityId(account.num), balance: account.balance, nonce: account.nonce };
  }

  /**
   * Calls `job` with the ledger, from which it may only read the state as of an existing block. A `rewind` waits until
   * the job has finished, so that state stays as it is.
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
    return checkEthereum(envelopeOf(transaction)(0n), this.#ledger);
  }

  /**
   * Submits a transaction, and resolves to `OK` or to the status with which a node would refuse it. `onReceipt` is
   * called with the final status when the transaction reaches consensus. Without a consensus delay, that happens before
   * this method resolves.
   */
  async submit(transaction: DirectTransaction, onReceipt: (status: string) => void): Promise<string> {
    const envelopeAt = envelopeOf(transaction);
    const refusal = checkEthereum(envelopeAt(0n), this.#ledger);
    if (refusal) return refusal;
    const recorded = this.#consensus.order(envelopeAt).then(({ status }) => onReceipt(status));
    if (this.#consensus.delayMs === 0) await recorded;
    return 'OK';
  }

  /** Waits until all accepted transactions reach consensus, closes the open block, and brings the mirror up to date. */
  async settle(): Promise<void> {
    while (this.#consensus.pending > 0) await sleep(SETTLE_POLL_MS);
    this.#ledger.blocks.release();
    this.#mirror.catchUp();
  }

  /**
   * Overwrites an account's fields or storage. The edit goes into the newest block, because an extra block would break
   * developers' tests that count blocks. It is recorded as a transaction, so that the transaction history still
   * explains every balance change.
   */
  edit(address: string, { storage, privateKey, ...fields }: Edit): void {
    const ledger = this.#ledger;
    const kind = this.account(address) ? 'CRYPTOUPDATEACCOUNT' : 'CRYPTOCREATEACCOUNT';
    const block = ledger.blocks.reopenHead();
    const draft = new Draft(ledger.state, block.to);
    const num = setAccount(draft, address, fields);
    if (privateKey !== undefined) draft.update(num, { key: identityOf(privateKey).key });
    if (storage) draft.write(draft.slot(num, storage.slot), storage.value);
    ledger.commit({ draft, block }, ledger.setUpFacts({ draft, block }, kind, num));
  }

  /** Creates an account with the next free number. Like an edit, the creation goes into the newest block. */
  createAccount(fields: Partial<Account>): void {
    const ledger = this.#ledger;
    const block = ledger.blocks.reopenHead();
    const turn = { draft: new Draft(ledger.state, block.to), block };
    ledger.commit(turn, ledger.setUpFacts(turn, 'CRYPTOCREATEACCOUNT', turn.draft.create(fields).num));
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
      await fill((transaction) => this.#consensus.order(envelopeOf(transaction), 0));
    } finally {
      this.mineEmpty();
      blocks.held = false;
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
    const { blocks, state, clock } = this.#ledger;
    const time = { ms: clock.now(), paused: clock.paused };
    return { time: blocks.head.to, nextNum: state.nextNum, clock: time };
  }

  /** A snapshot of the chain at genesis, before any transactions or edits, with the clock set to the real time. */
  get origin(): Mark {
    const time = this.#ledger.state.account(OPERATOR)?.createdAt ?? 0n;
    return { time, nextNum: OPERATOR + 1, clock: { ms: Date.now(), paused: false } };
  }

  /**
   * Restores a snapshot, in time proportional to the number of changes to undo. Waits first for calls that are running
   * on the mirror, because they may be reading the state that is about to be removed.
   */
  rewind({ time, nextNum, clock }: Mark): Promise<void> {
    const { blocks, state, archive } = this.#ledger;
    return this.#scheduler.afterSimulations(() => {
      archive.rewind(time);
      state.rewind(time);
      blocks.rewind(time);
      state.nextNum = nextNum;
      this.#ledger.clock.set(clock.ms, clock);
      this.#mirror.catchUp();
    });
  }

  save(): string {
    return saveChain(this.#ledger);
  }
}
