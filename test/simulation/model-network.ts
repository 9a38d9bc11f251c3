import { UnavailableError } from '../../src/rpc/errors.js';
import { GAS_LIMIT, SIGNED } from './scenario.js';
import { sleep, START_MS } from './virtual-time.js';

export const PAYER = '0.0.1001';
const NODES = ['0.0.3', '0.0.4', '0.0.5'];
const GAS_USED = 180_000n;
/** In tinycents. A large Ethereum transaction costs more, but never goes inline here. */
const FEES = { EthereumTransaction: 1_000_000n, FileDeleteTransaction: 70_000_000n };
const NAMES = {
  EthereumTransaction: 'ETHEREUMTRANSACTION',
  FileCreateTransaction: 'FILECREATE',
  FileAppendTransaction: 'FILEAPPEND',
  FileDeleteTransaction: 'FILEDELETE',
};
const bySignature = new Map(SIGNED.flat(3).map((transaction) => [transaction.raw.slice(-64), transaction]));
const nanos = (ms) => BigInt(ms) * 1_000_000n;
const startMsOf = (id) => Number(id.split('-')[1]) * 1000 + Number(id.split('-')[2]) / 1e6;

/** Hedera, reduced to what the send path can get wrong. It shares no code with the relay. */
export class ModelNetwork {
  /** All that reached consensus, oldest first. */
  records = [];
  /** Strike the next submissions in turn. */
  faults = [];
  files = new Map();
  mirrorDownUntilMs = 0;
  /** By id: the nodes that have taken it. */
  #taken = new Map();
  #rates = [{ knownAtMs: START_MS - 1e6, current: 120n, next: 120n, switchAtMs: START_MS + 3_000_000 }];
  #shownToMs = 0;
  #turn = 0;

  constructor(clock, { consensusMs, lagMs }) {
    Object.assign(this, { clock, consensusMs, lagMs });
  }

  /** Raises prices by 6%, at once or as the published next rate. */
  raisePrice(afterMs) {
    const nowMs = this.clock.now();
    const current = this.#rateAt(nowMs);
    const next = current > 113n ? 113n : current;
    const switchAtMs = Math.ceil((nowMs + afterMs) / 1000) * 1000;
    this.#rates.push({ knownAtMs: nowMs, current: afterMs ? current : next, next, switchAtMs });
  }

  gasPriceAt = (ms) => 8520n / this.#rateAt(ms);
  nonceAt = (sender, ms = Infinity) => this.#runs(ms).filter((run) => run.transaction.sender === sender).length;
  runOf = (hash) => this.#runs().find(({ transaction }) => transaction.hash === hash);
  shownToMs = () => (this.#shownToMs = Math.max(this.#shownToMs, this.clock.now() - this.lagMs));

  /** Another relay pays. */
  submitElsewhere(transaction) {
    const submission = { transactionId: `0.0.2002-${this.records.length}-0`, maxFeeTinybars: 10n ** 9n };
    const body = { operation: 'EthereumTransaction', maxAllowanceTinybars: 10n ** 9n };
    this.#decide({ ...submission, body }, { transaction });
  }

  consensus = {
    connect: async () => {},
    close: async () => {},
    healthy: () => true,
    pickNode: (avoid) => {
      const choices = NODES.filter((node) => !avoid.includes(node));
      return choices[this.#turn++ % choices.length] ?? NODES[0];
    },
    submit: async (submission) => {
      const { transactionId: id, node, body } = submission;
      if (startMsOf(id) + 20_000 < this.clock.now()) return 'TRANSACTION_EXPIRED';
      const nodes = this.#taken.get(id) ?? new Set();
      if (nodes.has(node) || this.records.some((record) => record.id === id)) return 'DUPLICATE_TRANSACTION';
      const fault = this.faults.shift();
      if (fault === 'busy') return 'BUSY';
      if (fault === 'lost request') return sleep(200);

      this.#taken.set(id, nodes.add(node));
      const transaction = body.bytes && bySignature.get(Buffer.from(body.bytes.subarray(-32)).toString('hex'));
      const delayMs = this.consensusMs + (fault === 'reordered' ? 700 : 0);
      if (fault !== 'lost by node') setTimeout(() => this.#decide(submission, { transaction, fault }), delayMs);
      return fault === 'lost answer' ? sleep(200) : 'OK';
    },
    receipt: async (id, node) => {
      const record = this.records.find((each) => each.id === id);
      if (record) return { status: record.status, fileId: record.fileId };
      return this.#taken.get(id)?.has(node) ? 'pending' : undefined;
    },
  };

  /** The routes of MirrorNodeClient that the send path uses. */
  mirror = {
    account: async (name) => {
      const nonce = BigInt(this.nonceAt(name, this.#shown()));
      const address = name === PAYER ? `0x${'55'.repeat(20)}` : name;
      return {
        account: name,
        evm_address: address,
        key: null,
        ethereum_nonce: nonce,
        balance: { balance: 10n ** 12n },
      };
    },
    latestBlock: async () => ({ timestamp: { to: nanos(this.#shown()) } }),
    transactionEntries: async (id) => {
      const entries = this.#entries().filter((entry) => entry.transaction_id === id);
      return entries.length > 0 ? entries : null;
    },
    transactions: async ({ timestamp }) => {
      const afterNanos = BigInt(timestamp.slice(3).replace('.', ''));
      return this.#entries().filter((entry) => entry.consensus_timestamp > afterNanos);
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
      const { current, next, switchAtMs } = this.#published(Math.min(atMs, this.#shown()));
      return 8520n / (atMs < switchAtMs ? current : next);
    },
    exchangeRates: async () => {
      const { knownAtMs, current, next, switchAtMs } = this.#published(this.#shown());
      const rate = (cents, endMs) => ({ cent_equivalent: cents, hbar_equivalent: 10n, expiration_time: endMs / 1000 });
      return {
        current_rate: rate(current, switchAtMs),
        next_rate: rate(next, switchAtMs + 3_600_000),
        timestamp: nanos(knownAtMs),
      };
    },
  };

  #shown() {
    if (this.clock.now() < this.mirrorDownUntilMs) throw new UnavailableError('mirror node', 'it is down');
    return this.shownToMs();
  }

  #runs = (ms = Infinity) => this.records.filter(({ ran, atMs }) => ran && atMs <= ms);
  #published = (ms) => this.#rates.findLast(({ knownAtMs }) => knownAtMs <= ms) ?? this.#rates[0];
  #rateAt(ms) {
    const { current, next, switchAtMs } = this.#published(ms);
    return ms < switchAtMs ? current : next;
  }

  #visible() {
    const shownToMs = this.#shown();
    return this.records.filter(({ atMs }) => atMs < shownToMs);
  }

  #entries = () => this.#visible().map(({ entry }) => entry);
  #results = () => this.#visible().flatMap(({ result }) => result ?? []);

  #decide({ transactionId: id, maxFeeTinybars, body }, { transaction, fault }) {
    const atMs = this.clock.now();
    const { operation, contents = [], fileId, callDataFileId } = body;
    const tinycents = FEES[operation] ?? 500_000_000n + BigInt(Math.max(0, contents.length - 1000)) * 1_000_000n;
    const fee = (tinycents * 10n) / this.#rateAt(atMs);
    const record = { id, atMs, transaction, status: 'SUCCESS', debit: fee, ours: id.startsWith(PAYER) };
    let gas = 0n;
    if (this.records.some((other) => other.id === id)) record.status = 'DUPLICATE_TRANSACTION';
    else if (fault === 'throttled') record.status = 'THROTTLED_AT_CONSENSUS';
    else if (fee > maxFeeTinybars) throw new Error('The maximum fee lacks its margin');
    else if (operation === 'FileDeleteTransaction') this.files.delete(fileId);
    else if (!transaction) {
      record.fileId = fileId ?? `0.0.${5000 + this.records.length}`;
      this.files.set(record.fileId, (this.files.get(record.fileId) ?? 0) + contents.length);
    } else {
      const price = this.gasPriceAt(atMs);
      const subsidy = price > transaction.offer ? GAS_LIMIT * (price - transaction.offer) : 0n;
      // With other call data, the signature names another sender.
      if (callDataFileId && this.files.get(callDataFileId) !== transaction.characters)
        record.status = 'INVALID_ACCOUNT_ID';
      else if (transaction.nonce !== this.nonceAt(transaction.sender)) record.status = 'WRONG_NONCE';
      else if (subsidy > body.maxAllowanceTinybars) record.status = 'INSUFFICIENT_TX_FEE';
      else {
        const refund = (GAS_LIMIT - GAS_USED) * price;
        Object.assign(record, { ran: true, debit: subsidy > refund ? subsidy - refund : 0n });
        gas = GAS_USED * price;
      }
    }

    const timestamp = nanos(atMs) + BigInt(this.records.length + 1);
    record.entry = {
      ...{ transaction_id: id, name: NAMES[operation], result: record.status, nonce: 0, entity_id: record.fileId },
      ...{ consensus_timestamp: timestamp, charged_tx_fee: gas || record.debit, staking_reward_transfers: [] },
      transfers: [{ account: id.split('-')[0], amount: -record.debit }],
    };
    if (transaction && record.status !== 'DUPLICATE_TRANSACTION') {
      const { hash, sender: from, nonce, offer } = transaction;
      const terms = { type: 2, gas_limit: GAS_LIMIT, max_fee_per_gas: offer * 10n ** 10n, gas_used: gas && GAS_USED };
      record.result = { id, hash, from, nonce: BigInt(nonce), result: record.status, ...terms };
    }
    this.records.push(record);
  }
}
