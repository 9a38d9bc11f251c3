import { setTimeout as sleep } from 'node:timers/promises';
import { ConsensusNode } from '../consensus/consensus-node.js';
import { Consensus } from '../consensus/consensus.js';
import { directEnvelope, type DirectTerms } from '../consensus/direct-envelope.js';
import { checkEthereum } from '../consensus/precheck.js';
import { Machine } from '../evm/machine.js';
import { Draft } from '../ledger/draft.js';
import { entityId, NANOS_PER_MS, NANOS_PER_SECOND, refOfAddress } from '../ledger/encoding.js';
import { genesis } from '../ledger/genesis.js';
import { identityOf } from '../ledger/keys.js';
import { Ledger } from '../ledger/ledger.js';
import type { Entry } from '../ledger/records.js';
import { type AccountFields, setAccount } from '../ledger/set-account.js';
import { FIRST_NODE, type HederaFile } from '../ledger/state.js';
import { MirrorNode } from '../mirror/mirror-node.js';
import type { Simulation } from '../mirror/view.js';
import type { Devnet } from '../types.js';
import { restoreChain, saveChain } from './saved-chain.js';

const OPERATOR = 1001;
const SETTLE_POLL_MS = 5;

export interface EditableOptions {
  host: string;
  /** Others are taken if these are in use. */
  consensusPort: number;
  mirrorPort: number;
  chainId: number;
  /** What `save` gave. */
  saved?: string;
  /** Without them a transaction has its block at once, and no block is mined unasked. */
  delays?: { consensusMs: number; blockMs: number; mirrorMs: number };
  /** Hear of each Ethereum transaction that reaches consensus, and of each call that the mirror runs. */
  onTransaction?: (entry: Entry, sender: string) => void;
  onCall?: (call: Simulation) => void;
}

export interface Edit extends AccountFields {
  /** 32-byte words in hex. */
  storage?: { slot: string; value: string };
  privateKey?: string;
}

/** A transaction that goes to consensus without a node, and that the operator pays for. */
export interface DirectTransaction extends DirectTerms {
  bytes: Uint8Array;
}

/** A moment to come back to. The ledger keeps its history anyway, so this is little more than a time. */
export interface Mark {
  time: bigint;
  nextNum: number;
  clock: { ms: number; paused: boolean };
  files: [number, HederaFile][];
}

const envelopeOf = ({ bytes, ...terms }: DirectTransaction): ReturnType<typeof directEnvelope> =>
  directEnvelope(new Uint8Array(bytes), { ...terms, payer: OPERATOR });

const copyOf = (files: Iterable<[number, HederaFile]>): Mark['files'] =>
  Array.from(files, ([num, file]) => [num, { ...file }]);

/**
 * A devnet whose state, clock and past a developer can change, which no Hedera network allows. The caller makes one
 * change at a time, each after `settle`.
 */
export class EditableDevnet {
  readonly operator: Devnet['operator'];
  readonly #ledger: Ledger;
  readonly #machine: Machine;
  readonly #consensus: Consensus;
  readonly #node: ConsensusNode;
  readonly #mirror: MirrorNode;
  readonly #addressBook: { num: number; host: string; port: number }[] = [];

  constructor(private readonly options: EditableOptions) {
    const { host, chainId, saved, delays, onTransaction, onCall } = options;
    const newLedger = (): Ledger => new Ledger(chainId, delays?.blockMs ?? 0, false);
    const fresh = newLedger();
    this.operator = genesis(fresh, 1, fresh.clock.nanos(), []).operator;
    const ledger = (this.#ledger = saved === undefined ? fresh : newLedger());
    if (saved !== undefined) restoreChain(ledger, saved);
    ledger.onCommit = (entry) => {
      if (entry.result?.ethereum) onTransaction?.(entry, ledger.state.account(entry.result.from)?.address ?? '');
    };

    const machine = (this.#machine = new Machine(ledger));
    const consensus = (this.#consensus = new Consensus(ledger, machine, 1));
    const nodes: ConsensusNode[] = [];
    const at = (port: number): { host: string; port: number; anyPortIfTaken: true } => ({
      host,
      port,
      anyPortIfTaken: true,
    });
    nodes.push((this.#node = new ConsensusNode(FIRST_NODE, at(options.consensusPort), { ledger, consensus, nodes })));
    const development = { upcoming: () => ledger.blocks.upcoming(), onCall: (call: Simulation) => onCall?.(call) };
    this.#mirror = new MirrorNode(
      at(options.mirrorPort),
      ledger,
      { machine, nodes: this.#addressBook, development },
      {},
    );
    this.#mirror.setLag(delays?.mirrorMs ?? 0);
    consensus.delayMs = delays?.consensusMs ?? 0;
  }

  get mirrorUrl(): string {
    return this.#mirror.url;
  }

  get network(): Devnet['network'] {
    return { [this.#node.address]: this.#node.accountId };
  }

  /** `seconds` is the block's timestamp. `endMs` is just after all that is in it. */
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
    if (this.options.delays) this.#ledger.blocks.start();
    else this.#ledger.blocks.release();
  }

  async close(): Promise<void> {
    await Promise.all([this.#node.close(), this.#mirror.stop()]);
    this.#ledger.blocks.stop();
    this.#ledger.clock.stop();
  }

  /** As consensus has it. The balance is in tinybar. */
  account(address: string): { accountId: string; balance: bigint; nonce: bigint } | undefined {
    const account = this.#ledger.state.account(refOfAddress(address));
    return account && { accountId: entityId(account.num), balance: account.balance, nonce: account.nonce };
  }

  askMirror(url: string, body?: string): Promise<{ status: number; body: string }> {
    return this.#mirror.ask(url, body);
  }

  /** The code with which a node would refuse it. */
  refusalOf(transaction: DirectTransaction): string | undefined {
    return checkEthereum(envelopeOf(transaction)(0n), this.#ledger);
  }

  /** As a node does, it gives the precheck code, and without a consensus delay only after the receipt's status. */
  async submit(transaction: DirectTransaction, onReceipt: (status: string) => void): Promise<string> {
    const envelopeAt = envelopeOf(transaction);
    const refusal = checkEthereum(envelopeAt(0n), this.#ledger);
    if (refusal) return refusal;
    const recorded = this.#consensus.order(envelopeAt).then(({ status }) => onReceipt(status));
    if (this.#consensus.delayMs === 0) await recorded;
    return 'OK';
  }

  /** Waits for what the node has accepted, closes its block, and has the mirror show it. */
  async settle(): Promise<void> {
    while (this.#consensus.pending > 0) await sleep(SETTLE_POLL_MS);
    this.#ledger.blocks.release();
    this.#mirror.catchUp();
  }

  /** Becomes part of the newest block, since tests count blocks. Its record keeps past balances exact. */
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

  /** Mines one block, in which `fill` runs transactions. `run` gives Hedera's status for one that never reached the EVM. */
  async mine(
    fill: (run: (transaction: DirectTransaction) => Promise<string | undefined>) => Promise<void>,
  ): Promise<void> {
    const { blocks } = this.#ledger;
    blocks.held = true;
    try {
      await fill(async (transaction) => {
        const { status, result } = await this.#consensus.order(envelopeOf(transaction), 0);
        return result?.run ? undefined : status;
      });
    } finally {
      this.mineEmpty();
      blocks.held = false;
    }
  }

  mineEmpty(): void {
    this.#ledger.blocks.cut();
    this.#mirror.catchUp();
  }

  mark(): Mark {
    const { blocks, state, clock } = this.#ledger;
    const time = { ms: clock.now(), paused: clock.paused };
    return { time: blocks.head.to, nextNum: state.nextNum, clock: time, files: copyOf(state.files) };
  }

  /** The chain before anyone used or edited it, with the real time. */
  get origin(): Mark {
    const time = this.#ledger.state.account(OPERATOR)?.createdAt ?? 0n;
    return { time, nextNum: OPERATOR + 1, clock: { ms: Date.now(), paused: false }, files: [] };
  }

  /** Takes as long as there is to undo. It waits for calls that the mirror has begun, which read what it removes. */
  rewind({ time, nextNum, clock, files }: Mark): Promise<void> {
    const { blocks, state, archive } = this.#ledger;
    return this.#machine.afterSimulations(() => {
      archive.rewind(time);
      state.rewind(time);
      blocks.rewind(time);
      state.nextNum = nextNum;
      state.files.clear();
      for (const [num, file] of copyOf(files)) state.files.set(num, file);
      this.#ledger.clock.set(clock.ms, clock);
      this.#mirror.catchUp();
    });
  }

  save(): string {
    return saveChain(this.#ledger);
  }
}
