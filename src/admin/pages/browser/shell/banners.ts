import type { Budget, Status } from '../api/shapes.js';
import type { Report } from '../api/use-report.js';
import { duration, moment } from '../widgets/figures.js';
import type { Notice } from './session.js';

const MIRROR_CONSEQUENCES = {
  rest: 'No mirror node is healthy.',
  importer: 'Every mirror has stopped importing blocks, so reads are stale and new transactions get no receipts.',
  calls: 'No mirror can simulate calls, so eth_call and eth_estimateGas fail.',
  fees: 'No mirror gives the gas price, so gas and transactions cannot be priced.',
};
const SHARED_LIMIT_CONSEQUENCES = {
  reserve: 'General users have used up their part of the budget, so their transactions are refused',
  basic_hourly: 'General users have used up their hourly limit, so their transactions are refused',
  basic_large: 'General users have used up their allowance for large transactions, so those are refused',
};
const PLANS_FILE_INVALID =
  'The plans file has an error, so the previous plans are still in force, and this relay would not start again. The log and "hbar-relay check --offline" name the error.';
const SLOW_HOLD_MS = 120_000;

const bad = (text: string): Notice => ({ tone: 'bad', text });
const warn = (text: string): Notice => ({ tone: 'warn', text });

/** Yields a banner for each mirror service that works on no mirror. */
function* mirrorBanners({ mirrorServices }: Status): Generator<Notice> {
  for (const [name, consequence] of Object.entries(MIRROR_CONSEQUENCES)) {
    const services = mirrorServices.filter(({ service }) => service === name);
    if (services.length === 0 || services.some(({ problem }) => problem === null)) continue;
    const causes = services.map(({ origin, problem }) => `${origin}: ${problem ?? ''}.`);
    yield bad([consequence, ...causes].join(' '));
    // Without the REST API the other services count as down too, and their banners would only repeat the cause.
    if (name === 'rest') return;
  }
}

/** Yields a banner for each cause that keeps transactions from reaching Hedera, or soon may. */
function* sendBanners({ nodes, signerFailing, payers }: Status): Generator<Notice> {
  const [first] = nodes;
  if (first && nodes.every(({ healthy }) => !healthy)) {
    const cause = first.lastFailure ? ` Node ${first.accountId}: ${first.lastFailure.reason}` : '';
    yield bad(`No consensus node works, so transactions cannot be sent.${cause}`);
  }
  if (signerFailing) yield bad("The operator's signer is failing, so transactions wait. The log gives its error.");
  for (const { accountId, role, windowsCovered, problems } of payers) {
    const payer = `The ${role} ${accountId}`;
    if (problems.length > 0) yield bad(`${payer} ${problems.join(', and ')}. Its transactions will fail.`);
    else if (windowsCovered !== null && windowsCovered < 1) yield warn(`${payer} holds less than one window's budget.`);
  }
}

function* relayBanners({ redis, instances, readOnly, plansFileInvalid, plansWarnings }: Status): Generator<Notice> {
  if (redis === 'down') yield bad('Redis is down.');
  if (plansFileInvalid) yield bad(PLANS_FILE_INVALID);
  const [firstWarning, ...otherWarnings] = plansWarnings;
  if (firstWarning !== undefined) {
    const more = otherWarnings.length > 0 ? ' There are more warnings, which "hbar-relay check --offline" lists.' : '';
    yield warn(`The plans file has a likely mistake: ${firstWarning}.${more}`);
  }
  const builds = new Set(instances?.map(({ version, settingsHash }) => version + settingsHash));
  if (builds.size > 1) yield warn('The replicas differ in version or settings.');
  if (readOnly) yield warn('This relay is read-only, so it has no budget.');
}

function* budgetBanners({ mode, books, oldestHoldAgeMs, usedUp, runsOutAt, sharedLimits }: Budget): Generator<Notice> {
  if (usedUp) {
    yield bad('The budget is used up.');
  } else {
    for (const { limit, resetsAt } of sharedLimits.filter((shared) => shared.usedUp)) {
      yield bad(`${SHARED_LIMIT_CONSEQUENCES[limit]} until ${moment(resetsAt)}.`);
    }
    if (runsOutAt) yield warn(`At the recent rate the budget runs out at ${moment(runsOutAt)}, before its reset.`);
  }
  if (books === 'missing') yield warn("Transactions wait while this window's spending is read back from the mirror.");
  if (oldestHoldAgeMs > SLOW_HOLD_MS) {
    yield warn(`A hold has been open for ${duration(oldestHoldAgeMs)}. Is the mirror behind?`);
  }
  if (mode === 'off') yield warn('The budget is off, so nothing limits what the operator pays.');
  if (mode === 'shadow') yield warn('Shadow mode: the budget counts what it would refuse, and refuses nothing.');
}

/** Returns the errors and warnings to show above every view, errors first. */
export function bannersFor(status: Report<Status> & { data: Status }, budget: Report<Budget>): Notice[] {
  if (status.problem) return [bad(`These figures are out of date: ${status.problem}.`)];
  const banners = [...mirrorBanners(status.data), ...sendBanners(status.data), ...relayBanners(status.data)];
  if (budget.problem) banners.push(bad(`The budget cannot be read: ${budget.problem}.`));
  else if (budget.data) banners.push(...budgetBanners(budget.data));
  return banners.sort((a, b) => Number(b.tone === 'bad') - Number(a.tone === 'bad'));
}
