import { WRITE_BACK_MS } from '../../src/budget/ledger/ledger.js';
import { MemoryLedger } from '../../src/budget/ledger/memory-ledger.js';
import { MemoryPoolStore } from '../../src/transactions/store/memory-pool-store.js';

export const WINDOW_MS = 366 * 86_400_000;
const WRITES = new Set(['hold', 'release', 'settle', 'report', 'commit', 'heartbeat', 'handOver', 'ticket']);
const LOST = { replicaId: '', counts: {}, holdIds: [], lost: true };

const strikesOf = (queue) => Number(/"strikes":(\d+)/.exec(queue?.text)?.[1] ?? 0);

/**
 * The shared ledger and pool, in the stores that a contract test holds equal to Redis's. It loses writes by playing
 * only a part of them into new stores.
 */
export class ModelRedis {
  /** When each hash first reached the pool. */
  arrivals = new Map();
  /** When each hold was first granted. */
  granted = new Map();
  /** The reasons that were ever written, by hash. */
  dropped = new Map();
  /** The transactions whose drop gave their sender a strike, by hash. */
  struck = new Set();
  /** The sum of all fees in the daily usage. */
  usageTinybars = 0n;
  #writes = [];
  #replicas = new Map();
  #startMs;
  #replayedMs;
  #epoch = 0;
  #calls = 0;
  #calledAtMs;

  constructor(clock) {
    this.clock = { now: () => this.#replayedMs ?? clock.now() };
    this.#startMs = clock.now();
    this.#rebuild();
  }

  async call(store, method, args) {
    const nowMs = this.clock.now();
    [this.#calls, this.#calledAtMs] = [nowMs === this.#calledAtMs ? this.#calls + 1 : 1, nowMs];
    // The time would never move on.
    if (this.#calls > 2000) throw new Error(`A busy loop calls ${method}`);
    const write = { store, method, args, atMs: nowMs };
    if (WRITES.has(method)) this.#writes.push(write);
    if (method === 'report') this.#replicas.set(args[0].replicaId, nowMs);
    // Nothing may be awaited between logging a write and making it, or a replay could see another order.
    const before = method === 'commit' ? this.pool.load(args[0].sender) : undefined;
    const result = await this[store][method](...args);
    if (result === 'conflict') this.#writes.splice(this.#writes.lastIndexOf(write), 1);
    if (result?.outcome === 'held' && !this.granted.has(args[0].id)) this.granted.set(args[0].id, nowMs);
    for (const { hash, text } of result === 'written' ? args[0].records : []) {
      if (!this.arrivals.has(hash)) this.arrivals.set(hash, nowMs);
      if (text.startsWith('{"state":"failed"')) this.dropped.set(hash, JSON.parse(text).failure);
    }
    if (result === 'written' && strikesOf(args[0].queue) > strikesOf((await before).queue)) {
      for (const { hash, text } of args[0].records) if (text.startsWith('{"state":"failed"')) this.struck.add(hash);
    }
    if (result?.epoch) result.epoch = String(this.#epoch);
    if (result?.replicas) result.replicas = [...this.#replicas.values()].filter((atMs) => atMs > nowMs - 30_000).length;
    return result;
  }

  /** To a replica that lacks the writes of the last `ms`. */
  failOver(ms) {
    this.#epoch++;
    this.#keep(({ atMs }) => atMs <= this.clock.now() - ms);
    this.#write('report', LOST);
  }

  flush() {
    this.#replicas.clear();
    this.failOver(Infinity);
  }

  /** The amounts, the usage and the holds stay, those that have finished too. */
  loseCheckpoint() {
    const saved = structuredClone({ ...this.ledger.save(), windowMs: 0, usageTinybars: this.usageTinybars });
    const isOpen = ({ id }) => saved.holds.some((hold) => hold.id === id);
    const requests = this.#writes.flatMap(({ method, args }) => (method === 'hold' ? args[0] : []));
    const finished = requests.filter((request) => !isOpen(request) && this.granted.has(request.id));
    this.#keep(({ store }) => store !== 'ledger');
    this.#write('load', saved);
    for (const request of finished) {
      this.#write('hold', { ...request, force: true });
      this.#write('release', request.id, request.attempt.transactionId);
    }
    this.#write('report', LOST);
  }

  /** The records of its transactions stay. */
  loseQueue(sender) {
    for (const [index, { method, args }] of this.#writes.entries()) {
      if (method !== 'commit' || args[0].sender !== sender) continue;
      args[0] = {
        ...args[0],
        sender: `lost ${index} ${this.clock.now()}`,
        expectedVersion: undefined,
        active: false,
        usage: [],
      };
    }
    this.#rebuild();
  }

  #write(method, ...args) {
    this.#writes.push({ store: 'ledger', method, args, atMs: this.clock.now() });
    if (method === 'load') this.usageTinybars = args[0].usageTinybars;
    this.ledger[method](...structuredClone(args));
  }

  #keep(isKept) {
    this.#writes = this.#writes.filter(isKept);
    this.#rebuild();
  }

  #rebuild() {
    this.#replayedMs = this.#startMs;
    this.ledger = new MemoryLedger(WINDOW_MS, this.clock, WRITE_BACK_MS).recordFeesIn({
      addFees: (_, fees) => fees.forEach(({ amountTinybars }) => (this.usageTinybars += amountTinybars)),
    });
    this.usageTinybars = 0n;
    this.pool = new MemoryPoolStore(this.clock);
    for (const { store, method, args, atMs } of this.#writes) {
      this.#replayedMs = atMs;
      if (method === 'load') this.usageTinybars = args[0].usageTinybars;
      this[store][method](...(method === 'load' ? structuredClone(args) : args));
    }
    this.#replayedMs = undefined;
  }
}
