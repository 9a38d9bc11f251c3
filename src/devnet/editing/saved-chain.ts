import { decodeEthereum, encode } from '../../engine/ethereum/ethereum-transaction.js';
import { fromHex, hex, NANOS_PER_MS } from '../../engine/formats/encoding.js';
import { decodeKey, encodeKey } from '../../engine/formats/keys.js';
import { fileKey, type HederaFile } from '../../engine/state/file.js';
import { getOrAdd } from '../../engine/state/history.js';
import type { Account } from '../../engine/state/account.js';
import type { Write } from '../../engine/state/state.js';
import { CENTS_PER_HBAR } from '../ledger/genesis.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Block, ContractResult, Entry, ResultFacts } from '../ledger/records.js';

// A saved chain stores the results of transactions, not transactions to replay, so a later version of the EVM cannot
// change the saved history.
//
// State files store the ledger's objects with their field names. Renaming a field, or adding a required one, therefore
// needs a new format version. The fixtures in test/dev check that the files of each version still load.

type Saved<T, Changed> = Omit<T, keyof Changed> & Changed;
type SavedResult = Saved<ResultFacts, { ethereum?: Uint8Array }>;
type SavedEntry = Saved<Omit<Entry, 'parent'>, { block: number; result?: SavedResult }>;
type SavedWrite = Exclude<Write, { account: Account }> | { at: bigint; account: Saved<Account, { key?: Uint8Array }> };

/** Identifies the remote block that a fork starts from. */
export interface ForkPoint {
  /** The remote mirror's URL, without its path and credentials. */
  origin: string;
  number: number;
  hash: string;
}

interface SavedChain {
  /** How far the network's clock was ahead of real time when the chain was saved. Negative only on a fork. */
  aheadMs: number;
  nextNum: number;
  blocks: Pick<Block, 'hash' | 'from' | 'to'>[];
  entries: SavedEntry[];
  writes: SavedWrite[];
  /** Only in format version 1. Later versions store files in `writes`. */
  files?: (Omit<HederaFile, 'chunks'> & { contents: Uint8Array })[];
}

/**
 * Serializes a chain as two lines of JSON. The first line is a table of distinct byte strings. The second line is the
 * chain, which refers to byte strings by index. Without the table, a contract's code would be repeated in every version
 * of its account.
 */
function serialize(chain: SavedChain): string {
  const indexes = new Map<string, number>();
  const seen = new Map<Uint8Array, number>();
  const text = JSON.stringify(chain, function (this: Record<string, unknown>, name, shown: unknown) {
    const value = this[name];
    if (typeof value === 'bigint') return { $int: String(value) };
    if (!(value instanceof Uint8Array)) return shown;
    return { $bytes: getOrAdd(seen, value, () => getOrAdd(indexes, hex(value), () => indexes.size)) };
  });
  return `${JSON.stringify([...indexes.keys()])}\n${text}\n`;
}

function deserialize(text: string): SavedChain {
  const [table = '', chain = ''] = text.split('\n');
  const bytes = (JSON.parse(table) as string[]).map((item) => new Uint8Array(fromHex(item)));
  return JSON.parse(chain, (_, value: { $int?: string; $bytes?: number } | null) => {
    if (value?.$int !== undefined) return BigInt(value.$int);
    return value?.$bytes === undefined ? value : bytes[value.$bytes];
  }) as SavedChain;
}

/** Leaves out the indexes and back references, which the archive adds again when the chain is loaded. */
function savedResult({ ethereum, logs, ...result }: ContractResult): SavedResult {
  const facts = { ...result, entry: undefined, index: undefined };
  return {
    ...facts,
    ethereum: ethereum && encode(ethereum.type, ethereum.fields),
    logs: logs.map((log) => ({ contract: log.contract, address: log.address, topics: log.topics, data: log.data })),
  };
}

/**
 * Serializes the closed blocks with their transactions and state changes. An open block is left out. For a fork, only
 * the local changes are saved, and an extra line of JSON names the remote block that they build on.
 */
export function saveChain({ blocks, archive, state, clock }: Ledger, fork?: ForkPoint): string {
  const end = blocks.head.to;
  const savedWrite = (write: Write): SavedWrite =>
    'account' in write
      ? { ...write, account: { ...write.account, key: write.account.key && encodeKey(write.account.key) } }
      : write;
  const aheadMs = clock.now() - Date.now();
  const text = serialize({
    aheadMs: fork ? aheadMs : Math.max(0, aheadMs),
    nextNum: state.nextNum,
    blocks: blocks.closed.map(({ hash, from, to }) => ({ hash, from, to })),
    entries: archive.entries
      .filter(({ timestamp }) => timestamp <= end)
      .map((entry) => ({
        ...entry,
        parent: undefined,
        block: entry.block.number,
        result: entry.result && savedResult(entry.result),
      })),
    writes: state.writes.filter(({ at }) => at <= end).map(savedWrite),
  });
  return fork ? `${text}${JSON.stringify(fork)}\n` : text;
}

/** Returns the remote block that a saved chain builds on, or `undefined` if the chain is not a fork. */
export function forkPointOf(saved: string): ForkPoint | undefined {
  const [, , line = ''] = saved.split('\n');
  return line === '' ? undefined : (JSON.parse(line) as ForkPoint);
}

/** Loads a saved chain into a ledger, which must be empty. If the chain is a fork, that fork must be attached. */
export function restoreChain({ blocks, archive, state, clock, rates }: Ledger, text: string): void {
  const saved = deserialize(text);
  for (const block of saved.blocks) blocks.restore(block);
  if (!state.source) rates.publish(blocks.first.from, CENTS_PER_HBAR);

  for (const { result, ...facts } of saved.entries) {
    const block = blocks.byNumber(facts.block);
    if (!block) throw new RangeError(`A transaction is in block ${facts.block}, which the chain lacks`);
    const entry = { ...facts, block, hash: Buffer.from(facts.hash), parent: archive.parentOf(facts) };
    archive.add(entry, result && { ...result, ethereum: result.ethereum && decodeEthereum(result.ethereum) });
  }
  for (const write of saved.writes) {
    if (!('account' in write)) state.write(write);
    else {
      const { key, ...account } = write.account;
      state.write({ ...write, account: { ...account, key: key && decodeKey(key) } });
    }
  }
  for (const { contents, ...file } of saved.files ?? []) {
    state.write({ at: blocks.head.to, ...fileKey(file.num), row: { ...file, chunks: [contents] } });
  }
  // A forked network may have created more entities since the chain was saved. Keep local numbers above those too.
  state.nextNum = Math.max(saved.nextNum, state.nextNum);
  clock.set(Math.max(Date.now() + saved.aheadMs, Number(blocks.head.to / NANOS_PER_MS) + 1));
}
