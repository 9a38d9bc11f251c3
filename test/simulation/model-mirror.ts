import { UnavailableError } from '../../src/rpc/errors.js';
import { START_MS } from './virtual-time.js';

/** Each of these can be served by a database replica with a lag of its own. */
export const ROUTES = ['blocks', 'transactions', 'accounts', 'results'];
export const FEE_ACCOUNT = '0.0.802';
const GENESIS_MS = START_MS - 1_000_000;

export const nanos = (ms) => BigInt(ms) * 1_000_000n;
const boundOf = (timestamp) => BigInt(timestamp.split(':')[1].replace('.', ''));

/** The mirror of a ModelNetwork. It imports whole blocks, and shares no code with the relay. */
export class ModelMirror {
  downUntilMs = 0;
  #lagsMs;
  #shownToMs = Object.fromEntries(ROUTES.map((route) => [route, 0]));

  /** With `otherTraffic`, other payers put a transaction into every block, as on a public network. */
  constructor(network, { lagMs, blockMs, otherTraffic }) {
    Object.assign(this, { network, clock: network.clock, blockMs, otherTraffic });
    this.#lagsMs = Object.fromEntries(ROUTES.map((route) => [route, lagMs]));
  }

  addLag(routes, lagMs, forMs = lagMs) {
    for (const route of routes) {
      this.shownToMs(route);
      this.#lagsMs[route] += lagMs;
      setTimeout(() => (this.#lagsMs[route] -= lagMs), forMs);
    }
  }

  /** The route shows everything that happened before this time, which is the end of a block. */
  shownToMs(route) {
    const importedToMs = this.clock.now() - this.#lagsMs[route];
    this.#shownToMs[route] = Math.max(this.#shownToMs[route], importedToMs - (importedToMs % this.blockMs));
    return this.#shownToMs[route];
  }

  /** The methods of MirrorNodeClient that the send path uses. */
  routes = {
    account: async (name) => {
      const shownToMs = this.#shown('accounts');
      const changed = name === FEE_ACCOUNT ? this.#newestEntry(shownToMs) : undefined;
      return {
        account: name,
        evm_address: name.startsWith('0x') ? name : `0x${'55'.repeat(20)}`,
        key: null,
        ethereum_nonce: BigInt(this.network.nonceAt(name, shownToMs - 1)),
        balance: { balance: 10n ** 12n, timestamp: changed?.consensus_timestamp ?? 0n },
      };
    },
    latestBlock: async () => this.#block(this.#headNumber()),
    blocks: async ({ from, to }) => {
      const length = Math.min(Number(to), this.#headNumber()) - Number(from) + 1;
      return Array.from({ length }, (_, index) => this.#block(Number(from) + index));
    },
    transactionEntries: async (id) => {
      const entries = this.#entries().filter((entry) => entry.transaction_id === id);
      return entries.length > 0 ? entries : null;
    },
    transactions: async ({ timestamp }) => {
      const afterNanos = boundOf(timestamp);
      return this.#entries().filter((entry) => entry.consensus_timestamp > afterNanos);
    },
    newestTransactions: async ({ timestamp, limit }) => {
      if (limit === 1) return [this.#newestEntry(this.#shown('transactions')) ?? []].flat();
      const toNanos = boundOf(timestamp);
      return this.#entries()
        .filter((entry) => entry.consensus_timestamp <= toNanos)
        .reverse()
        .slice(0, limit);
    },
    contractResult: async (hashOrId) => {
      const results = this.#results().filter(({ id, hash }) => id === hashOrId || hash === hashOrId);
      return results.find(({ result }) => result === 'SUCCESS') ?? results.at(-1) ?? null;
    },
    contractResults: async ({ from }) =>
      this.#results()
        .filter((result) => result.from === from && result.result !== 'WRONG_NONCE')
        .reverse(),
    gasPrice: async (atNanos) => {
      const atMs = atNanos === undefined ? this.clock.now() : Number(atNanos / 1_000_000n);
      const { current, next, switchAtMs } = this.network.publishedRates(Math.min(atMs, this.#shown('blocks')));
      return 8520n / (atMs < switchAtMs ? current : next);
    },
    exchangeRates: async () => {
      const { knownAtMs, current, next, switchAtMs } = this.network.publishedRates(this.#shown('blocks'));
      const rate = (cents, endMs) => ({ cent_equivalent: cents, hbar_equivalent: 10n, expiration_time: endMs / 1000 });
      return {
        current_rate: rate(current, switchAtMs),
        next_rate: rate(next, switchAtMs + 3_600_000),
        timestamp: nanos(knownAtMs),
      };
    },
  };

  #shown(route) {
    if (this.clock.now() < this.downUntilMs) throw new UnavailableError('mirror node', 'it is down');
    return this.shownToMs(route);
  }

  #headNumber = () => (this.#shown('blocks') - GENESIS_MS) / this.blockMs - 1;
  #before = (timeMs) => this.network.records.filter(({ atMs }) => atMs < timeMs);
  #entries = () => this.#before(this.#shown('transactions')).map(({ entry }) => entry);
  #results = () => this.#before(this.#shown('results')).flatMap(({ result }) => result ?? []);

  #block(number) {
    const fromMs = GENESIS_MS + number * this.blockMs;
    const toMs = fromMs + this.blockMs;
    const hasRecords = this.network.records.some(({ atMs }) => atMs >= fromMs && atMs < toMs);
    return {
      number: BigInt(number),
      count: hasRecords || this.otherTraffic ? 1n : 0n,
      timestamp: { from: nanos(fromMs), to: nanos(toMs) - 1n },
    };
  }

  #newestEntry(beforeMs) {
    if (!this.otherTraffic) return this.#before(beforeMs).at(-1)?.entry;
    // Other payers use a node that the relay does not, and backdate their ids as the SDK does.
    return {
      transaction_id: `0.0.3003-${Math.floor((beforeMs - this.network.consensusMs) / 1000) - 4}-000000000`,
      node: '0.0.9',
      consensus_timestamp: nanos(beforeMs) - 1n,
      transfers: [{ account: FEE_ACCOUNT, amount: 1n }],
    };
  }
}
