import { GAS_LIMIT } from './scenario.js';

const LOSSES = ['failover', 'flush', 'lost checkpoint', 'lost queue'];
/** After these, a nonce may have to be paid for again. */
const COSTLY = [...LOSSES, 'lost by node', 'reordered', 'throttled', 'sudden price', 'published price', 'other relay'];
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);

/** Whether a fault kept the replica from Redis for some of the two seconds after this time. */
function wasAway({ faults }, replica, atMs) {
  return faults.some(({ fault, everyone, ms, ...strike }) => {
    const hits = strike.replica === replica || (fault === 'outage' && everyone);
    const endMs = { kill: Infinity, freeze: strike.atMs + ms, outage: strike.atMs + ms, 'lost store answer': Infinity }[
      fault
    ];
    return hits && strike.atMs <= atMs + 2000 && endMs >= atMs;
  });
}

/** The exceptions that docs/budget.md states. */
function isException({ scenario, history }, { id, atMs }) {
  const sent = history.sentBy.get(id);
  const unknown = history.faults.some(
    (loss) =>
      LOSSES.includes(loss.fault) &&
      sent.atMs <= loss.atMs + 2000 &&
      atMs >= loss.shownToMs &&
      wasAway(history, sent.replica, loss.atMs),
  );
  if (unknown || !scenario.allow) return unknown;
  return history.faults.some(({ fault, atMs: fromMs, ms }) => {
    if (fault === 'lost store answer') return scenario.replicas > 1;
    if (fault !== 'outage') return false;
    const stopped = history.faults.filter(
      (other) => ['kill', 'freeze'].includes(other.fault) && other.atMs <= fromMs + ms + 2000,
    );
    // What a replica spent alone is lost with it, and one that stood still has not heard what the others spent.
    if (stopped.length > 0) return true;
    return scenario.replicas > 1 && sent.atMs > fromMs - 2500 && sent.atMs < fromMs + 100;
  });
}

/** A fee that was counted without its hold is counted again, if the hold comes back and then the checkpoint is lost. */
function mayCountTwice({ history }) {
  const losses = history.faults.filter(({ fault }) => [...LOSSES, 'outage', 'lost store answer'].includes(fault));
  return losses.slice(1).some(({ fault }) => fault === 'lost checkpoint');
}

function* budgetHolds(world, status) {
  const paid = world.network.records.filter(({ ours }) => ours);
  const counted = sum(paid.filter((record) => !isException(world, record)).map(({ debit }) => debit));
  if (counted > world.scenario.budgetTinybars) yield `the operator paid ${counted}, more than its budget`;
  const debit = sum(paid.map(({ debit }) => debit));
  if (mayCountTwice(world) ? status.spentTinybars < debit : status.spentTinybars !== debit)
    yield `the ledger has ${status.spentTinybars} of the ${debit} that were paid`;
}

/** Whether the chain bears out the reason that the receipt gives. */
function isAllowed({ scenario, network, redis, history }, { transaction, sentAtMs }, message) {
  const { hash, sender, nonce, offer } = transaction;
  const ours = network.records.filter((record) => record.ours);
  const ofSender = history.answers.filter((other) => other.transaction.sender === sender);
  if (/replaced by/.test(message))
    return ofSender.some(({ transaction: other }) => other.nonce === nonce && other.hash !== hash);
  if (/nonce too high/.test(message)) {
    const promised = ({ transaction: other, outcome, answeredAtMs }) =>
      outcome === other.hash &&
      Math.min(answeredAtMs, redis.arrivals.get(other.hash) ?? Infinity) < sentAtMs + 3000 &&
      network.runOf(other.hash) &&
      !redis.dropped.has(other.hash);
    const closed = new Set(ofSender.filter(promised).map((answer) => answer.transaction.nonce));
    const first = network.nonceAt(sender, sentAtMs);
    return Array.from({ length: Math.max(0, nonce - first) }, (_, index) => first + index).some(
      (each) => !closed.has(each),
    );
  }
  if (/less than block base fee/.test(message)) return offer > 0n && offer < network.gasPriceAt(Infinity);
  if (/HBAR Rate limit/.test(message)) {
    const hold = transaction.characters > 0 && scenario.files ? 1_400_000_000n : GAS_LIMIT * 76n + 300_000n;
    return (
      BigInt(mayCountTwice({ history }) ? 2 : 1) * sum(ours.map(({ debit }) => debit)) + hold > scenario.budgetTinybars
    );
  }
  if (/nonce too low|WRONG_NONCE/.test(message) && network.nonceAt(sender) > nonce) return true;
  const isItsOwn = (record) => record.transaction?.hash === hash || (!record.transaction && transaction.characters > 0);
  return ours.filter((record) => isItsOwn(record) && record.status !== 'SUCCESS').length >= 3;
}

async function* acceptedRuns(world) {
  const { network, redis, history, replicas, scenario } = world;
  const unwritten = [...LOSSES, ...(scenario.allow ? ['outage', 'lost store answer'] : [])];
  const losses = history.faults.filter(({ fault }) => unwritten.includes(fault));
  const lostWithProcess = losses.length > 0 && history.faults.some(({ fault }) => fault === 'kill');
  // A replica cannot write back a reason if it never heard that Redis took it. The drop must still have been allowed.
  const mayLoseReasons = losses.length > 0 && history.faults.some(({ fault }) => fault === 'lost store answer');
  for (const answer of history.answers) {
    const { transaction, outcome } = answer;
    if (outcome instanceof Error && outcome.code === undefined) yield `a send failed with ${outcome.stack}`;
    if (Object.values(outcome?.data ?? {}).some((value) => typeof value === 'bigint'))
      yield `JSON cannot write the data of: ${outcome.message}`;
    if (outcome !== transaction.hash || network.runOf(transaction.hash) || lostWithProcess) continue;
    const lost = mayLoseReasons ? redis.dropped.get(transaction.hash) : undefined;
    const { message } = (await replicas[0].view.rejection(transaction.hash)) ?? lost ?? {};
    if (!message || !isAllowed(world, answer, message))
      yield `nonce ${transaction.nonce} of ${transaction.sender} did not run: ${message}`;
  }
}

function* paidOnce({ scenario, network, history }) {
  const costly = [...COSTLY, ...(scenario.allow ? ['outage', 'lost store answer'] : [])];
  if (history.faults.some(({ fault }) => costly.includes(fault))) return;
  const copiesAreFree = history.faults.length > 0;
  const nonces = network.records
    .filter(({ transaction, status }) => transaction && !(copiesAreFree && status === 'DUPLICATE_TRANSACTION'))
    .map(({ transaction }) => `${transaction.sender} ${transaction.nonce}`);
  if (new Set(nonces).size < nonces.length) yield 'a nonce was paid for twice';
  if (!copiesAreFree && network.files.size > 0) yield 'a file was not deleted';
}

/** A hold that idles keeps its room from everyone else. */
function* heldLeaves({ redis, history }) {
  if (history.faults.some(({ fault }) => [...LOSSES, 'kill', 'freeze', 'outage', 'lost store answer'].includes(fault)))
    return;
  for (const [id, atMs] of redis.granted)
    if (history.sentBy.get(id)?.atMs > atMs + 100) yield `${id} was held and did not leave`;
}

/** Both rules of the send path, judged by the chain and by what callers were told. */
export async function brokenRules(world) {
  const broken = [...budgetHolds(world, await world.redis.ledger.status()), ...paidOnce(world), ...heldLeaves(world)];
  for await (const breach of acceptedRuns(world)) broken.push(breach);
  if (!world.atRest) broken.push('it never came to rest');
  return [...broken, ...world.history.started.flatMap(({ errors }) => errors.slice(0, 1))];
}
