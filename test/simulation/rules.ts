import { EXCEPTIONS } from './exceptions.js';
import { GAS_LIMIT } from './scenario.js';

const LOSSES = ['failover', 'flush', 'lost checkpoint', 'lost queue'];
/** After these faults, a nonce may have to be paid for again. */
const COSTLY = [
  ...LOSSES,
  'lost by node',
  'lossy node',
  'reordered',
  'throttled',
  'unknown rejection',
  'dry payer',
  'sudden price',
  'published price',
  'other relay',
];
const PAYER_ERROR = 'The network refuses the payer';
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);
const hasFault = ({ faults }, names) => faults.some(({ fault }) => names.includes(fault));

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

/** The documented exception under which this charge may exceed the budget, if there is one. */
function budgetException({ scenario, history }, { id, atMs }) {
  const sent = history.sentBy.get(id);
  const isHoldLost = history.faults.some(
    (loss) =>
      LOSSES.includes(loss.fault) &&
      sent.atMs <= loss.atMs + 2000 &&
      atMs >= loss.shownToMs &&
      wasAway(history, sent.replica, loss.atMs),
  );
  if (isHoldLost) return EXCEPTIONS.lostHold;
  if (!scenario.allow) return undefined;
  const wasCutOff = history.faults.some(({ fault, atMs: fromMs, ms }) => {
    if (fault === 'lost store answer') return scenario.replicas > 1;
    if (fault !== 'outage') return false;
    const stopped = history.faults.filter(
      (other) => ['kill', 'freeze'].includes(other.fault) && other.atMs <= fromMs + ms + 2000,
    );
    // A killed replica takes its local spending with it, and a frozen replica has not seen what the others spent.
    if (stopped.length > 0) return true;
    return scenario.replicas > 1 && sent.atMs > fromMs - 2500 && sent.atMs < fromMs + 100;
  });
  return wasCutOff ? EXCEPTIONS.cutOffReplica : undefined;
}

/** A fee that was counted without its hold is counted again, if the hold comes back and then the checkpoint is lost. */
function mayCountTwice({ history }) {
  const losses = history.faults.filter(({ fault }) => [...LOSSES, 'outage', 'lost store answer'].includes(fault));
  return losses.slice(1).some(({ fault }) => fault === 'lost checkpoint');
}

// Each check yields a string for a broken rule, and a member of EXCEPTIONS for an outcome that needs that exception.

function* budgetHolds(world, status) {
  const { budgetTinybars } = world.scenario;
  const paid = world.network.records.filter(({ ours }) => ours);
  const debit = sum(paid.map(({ debit }) => debit));
  const counted = sum(paid.filter((record) => !budgetException(world, record)).map(({ debit }) => debit));
  if (counted > budgetTinybars) yield `the operator paid ${counted}, more than its budget`;
  else if (debit > budgetTinybars) yield* paid.flatMap((record) => budgetException(world, record) ?? []);

  if (status.spentTinybars > debit && mayCountTwice(world)) yield EXCEPTIONS.countedTwice;
  else if (status.spentTinybars !== debit)
    yield `the ledger has ${status.spentTinybars} of the ${debit} that were paid`;

  const { usageTinybars } = world.redis;
  if (usageTinybars !== debit) yield `the usage has ${usageTinybars} of the ${debit} that were paid`;
}

/** The documented reason for a drop, provided that the chain bears out the message which the receipt gives. */
function dropReason({ scenario, network, redis, history }, { transaction, sentAtMs }, message) {
  const { hash, sender, nonce, offer } = transaction;
  const ours = network.records.filter((record) => record.ours);
  const ofSender = history.answers.filter((other) => other.transaction.sender === sender);
  // The message for a gap quotes why the earlier nonce failed, so only the start of a message says what happened.
  if (/^(transaction rejected: )?replaced by/.test(message))
    return (
      ofSender.some(({ transaction: other }) => other.nonce === nonce && other.hash !== hash) && EXCEPTIONS.replaced
    );
  if (/nonce too high/.test(message)) {
    const promised = ({ transaction: other, outcome, answeredAtMs }) =>
      outcome === other.hash &&
      Math.min(answeredAtMs, redis.arrivals.get(other.hash) ?? Infinity) < sentAtMs + 3000 &&
      network.runOf(other.hash) &&
      !redis.dropped.has(other.hash);
    const closed = new Set(ofSender.filter(promised).map((answer) => answer.transaction.nonce));
    const first = network.nonceAt(sender, sentAtMs);
    const earlier = Array.from({ length: Math.max(0, nonce - first) }, (_, index) => first + index);
    return earlier.some((each) => !closed.has(each)) && EXCEPTIONS.nonceGap;
  }
  if (/less than block base fee/.test(message))
    return offer > 0n && offer < network.gasPriceAt(Infinity) && EXCEPTIONS.priceRose;
  if (/HBAR Rate limit/.test(message)) {
    const hold = transaction.characters > 0 && scenario.files ? 1_400_000_000n : GAS_LIMIT * 76n + 300_000n;
    const spent = BigInt(mayCountTwice({ history }) ? 2 : 1) * sum(ours.map(({ debit }) => debit));
    return spent + hold > scenario.budgetTinybars && EXCEPTIONS.budgetSpent;
  }
  if (/nonce too low|WRONG_NONCE/.test(message) && network.nonceAt(sender) > nonce) return EXCEPTIONS.nonceUsed;

  const isLarge = transaction.characters > 0;
  const isItsOwn = (record) => record.transaction?.hash === hash || (!record.transaction && isLarge);
  const failures = ours.filter((record) => isItsOwn(record) && record.status !== 'SUCCESS');
  if (failures.length < 3) return undefined;
  if (isLarge || !/THROTTLED|INSUFFICIENT_PAYER_BALANCE/.test(message)) return EXCEPTIONS.threeAttempts;
  // The last backoff, of at most 16 s, is not waited out if it would end after the two minutes.
  return failures.at(-1).atMs - failures[0].atMs >= 100_000 && EXCEPTIONS.throttled;
}

async function* acceptedRuns(world) {
  const { network, redis, history, replicas, scenario } = world;
  const hasLostWrites = hasFault(history, [...LOSSES, ...(scenario.allow ? ['outage', 'lost store answer'] : [])]);
  const lostWithProcess = hasLostWrites && hasFault(history, ['kill']);
  // A replica cannot write back a reason if it never heard that Redis took it. The drop must still have been allowed.
  const mayLoseReasons = hasLostWrites && hasFault(history, ['lost store answer']);
  for (const answer of history.answers) {
    const { transaction, outcome } = answer;
    if (outcome instanceof Error && outcome.code === undefined) yield `a send failed with ${outcome.stack}`;
    if (Object.values(outcome?.data ?? {}).some((value) => typeof value === 'bigint'))
      yield `JSON cannot write the data of: ${outcome.message}`;
    if (outcome !== transaction.hash || network.runOf(transaction.hash)) continue;

    const recorded = (await replicas[0].view.dropped(transaction.hash))?.error;
    const lost = mayLoseReasons && !recorded ? redis.dropped.get(transaction.hash) : undefined;
    const { message } = recorded ?? lost ?? {};
    const reason = message && dropReason(world, answer, message);
    if (reason) yield* lost ? [reason, EXCEPTIONS.lostReason] : [reason];
    else if (lostWithProcess) yield EXCEPTIONS.lostWithProcess;
    else yield `nonce ${transaction.nonce} of ${transaction.sender} did not run: ${message}`;
  }
}

/** In these scenarios a sender is at fault only if it signed two transactions with one nonce, and the other one ran. */
function* strikesAreEarned({ network, redis, history }) {
  const struck = history.answers.map(({ transaction }) => transaction).filter(({ hash }) => redis.struck.has(hash));
  const lostItsNonce = ({ hash, sender, nonce }) => network.nonceAt(sender) > nonce && !network.runOf(hash);
  // A write-back stores all of a sender's drops at once, so one guilty transaction accounts for the others.
  for (const { sender, nonce } of struck)
    if (!struck.some((each) => each.sender === sender && lostItsNonce(each)))
      yield `nonce ${nonce} of ${sender} got a strike without being at fault`;
}

function* paidOnce({ scenario, network, history }) {
  if (hasFault(history, [...COSTLY, ...(scenario.allow ? ['outage', 'lost store answer'] : [])])) return;
  const copiesAreFree = history.faults.length > 0;
  const nonces = network.records
    .filter(({ transaction, status }) => transaction && !(copiesAreFree && status === 'DUPLICATE_TRANSACTION'))
    .map(({ transaction }) => `${transaction.sender} ${transaction.nonce}`);
  if (new Set(nonces).size < nonces.length) yield 'a nonce was paid for twice';
  if (!copiesAreFree && network.files.size > 0) yield 'a file was not deleted';
}

/** A transaction must be sent as soon as it has its hold, because an idle hold keeps that money from other senders. */
function* heldLeaves({ redis, history }) {
  if (hasFault(history, [...LOSSES, 'kill', 'freeze', 'outage', 'lost store answer'])) return;
  for (const [id, atMs] of redis.granted)
    if (history.sentBy.get(id)?.atMs > atMs + 100) yield `${id} was held and did not leave`;
}

/** The relay must log no error, except that it must say so when its payer has run dry. */
function* logsNoError({ history }) {
  const isExpected = (error) => error.startsWith(PAYER_ERROR) && error.includes('INSUFFICIENT_PAYER_BALANCE');
  for (const { errors } of history.started) yield* errors.filter((error) => !isExpected(error)).slice(0, 1);
}

/** Checks both guarantees of the send path, by the chain and by what callers were told. */
export async function checkRules(world) {
  const findings = [
    ...budgetHolds(world, await world.redis.ledger.status()),
    ...paidOnce(world),
    ...heldLeaves(world),
    ...strikesAreEarned(world),
    ...logsNoError(world),
  ];
  for await (const finding of acceptedRuns(world)) findings.push(finding);
  if (!world.atRest) findings.push('it never came to rest');
  return {
    broken: findings.filter((finding) => typeof finding === 'string'),
    exceptions: [...new Set(findings.flatMap(({ name }) => name ?? []))],
  };
}
