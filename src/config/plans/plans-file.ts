// Loads the spending plans file. `plans-schema.ts` and `sponsors.ts` validate a single plan, and `plan-warnings.ts`
// looks for likely mistakes in it. This file reads the list, assigns missing ids and rejects duplicates across plans.

import { v5 as uuidFrom } from 'uuid';
import { ConfigError } from '../config-error.js';
import { parseJsonInParts } from '../files/parse-json.js';
import { readTextInPieces } from '../files/read-text.js';
import { DEFAULT_PLANS_FILE, isInlineJson } from '../settings/budget.js';
import { runAtOnce, type Steps } from '../steps.js';
import { planWarnings } from './plan-warnings.js';
import { readPlan, type PlanDefinition } from './plans-schema.js';
import { callNames } from './sponsors.js';

export interface LoadedPlans {
  plans: PlanDefinition[];
  warnings: string[];
}

interface Entry<Plan = Omit<PlanDefinition, 'id'> & { id?: string }> {
  /** The plan's position in the file, starting at 1. */
  number: number;
  /** The plan's `name` field before validation, for use in messages. */
  name: unknown;
  plan: Plan;
}

const SETTING = 'HBAR_SPENDING_PLANS_CONFIG';
const MAX_MESSAGES = 50;
/**
 * The UUID namespace for generating the ids of plans that do not specify one. Never change it: spending is stored by
 * plan id, so those plans would get new ids and lose their recorded spending.
 */
const PLAN_NAMESPACE = '8d1f4c0a-6b0e-4f5d-9a37-52c7e1b9d640';

/** Derives a plan id (a UUID v5) from a string that identifies the plan, so that all replicas compute the same id. */
export const derivedPlanId = (uniqueKey: string): string => uuidFrom(uniqueKey, PLAN_NAMESPACE);

/** Collects up to `MAX_MESSAGES` messages, and only counts any further ones. */
class MessageList {
  readonly #first: string[] = [];
  #omittedCount = 0;

  add(message: string): void {
    if (this.#first.length < MAX_MESSAGES) this.#first.push(message);
    else this.#omittedCount++;
  }

  withSource(source: string): string[] {
    return [...this.#first, ...(this.#omittedCount > 0 ? [`and ${this.#omittedCount} more`] : [])].map(
      (text) => `${source}: ${text}`,
    );
  }
}

interface Diagnostics {
  problems: MessageList;
  warnings: MessageList;
}

const labelOf = ({ number, name }: Omit<Entry, 'plan'>): string =>
  `plan ${number}${typeof name === 'string' ? ` (${JSON.stringify(name.slice(0, 60))})` : ''}`;

/**
 * Returns a label for each contract call whose gas the plan pays, to find calls that appear in two plans. The label has
 * a prefix so that it differs from the same address listed as a sender.
 */
const sponsoredCallLabels = (plan: Entry['plan']): string[] =>
  callNames(plan).map((name) => `the sponsored call ${name}`);

/**
 * Normalizes a plan's name before an id is derived from it, so that a change of letter case, whitespace or Unicode form
 * does not give the plan a new id.
 */
const normalizeName = (name: string | undefined): string | undefined =>
  name?.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ');

function* readEntries(pieces: string[], source: string, { problems, warnings }: Diagnostics): Steps<Entry[]> {
  const entries: Entry[] = [];
  let number = 0;
  const blank = pieces.every((piece) => piece.trim() === '');
  for (const part of blank ? [undefined] : parseJsonInParts(pieces, { source, fractionsAsText: true })) {
    if (!Array.isArray(part)) throw new ConfigError([`${source}: must be a list of plans in [ ]; write [] for none`]);
    for (const item of part as unknown[]) {
      yield;
      const place = { number: ++number, name: (item as { name?: unknown } | null)?.name };
      const reading = readPlan(item);
      for (const problem of reading.problems ?? []) problems.add(`${labelOf(place)}: ${problem}`);
      if (reading.problems) continue;
      const { plan, placeholders } = reading;
      for (const short of placeholders)
        warnings.add(`${labelOf(place)}: ${short} is too short for an address; left out`);
      for (const warning of planWarnings(item, plan)) warnings.add(`${labelOf(place)}: ${warning}`);
      entries.push({ number, name: place.name, plan });
    }
  }
  return entries;
}

/**
 * Gives an id to each plan that has none. If the plan's name is unique, the id is derived from the name, so editing the
 * plan's addresses or moving it in the file keeps the id. Otherwise the id is derived from the first of the plan's
 * sorted addresses, IPs and sponsored calls.
 */
function* assignIds(entries: Entry[], { warnings }: Diagnostics): Steps<Entry<PlanDefinition>[]> {
  const nameCounts = new Map<string | undefined, number>();
  for (const { plan } of entries) {
    if (plan.id !== undefined) continue;
    yield;
    const name = normalizeName(plan.name);
    nameCounts.set(name, (nameCounts.get(name) ?? 0) + 1);
  }
  for (const entry of entries) {
    const { plan } = entry;
    if (plan.id !== undefined) continue;
    yield;
    const [lowest] = [
      ...plan.evmAddresses.toSorted(),
      ...plan.ipAddresses.toSorted(),
      ...sponsoredCallLabels(plan).sort(),
    ];
    const label = labelOf(entry);
    if (lowest === undefined) warnings.add(`${label} has no address, IP or id, so it applies to nobody`);
    const name = normalizeName(plan.name);
    const hasUniqueName = name !== undefined && nameCounts.get(name) === 1;
    if (!hasUniqueName && lowest !== undefined) {
      warnings.add(`${label} has no id and no name of its own, so changing its addresses may restart its spending`);
    }
    plan.id = derivedPlanId(hasUniqueName ? `name ${name}` : `member ${lowest ?? label}`);
  }
  return entries as Entry<PlanDefinition>[];
}

/** Reports each id, address, IP range or sponsored call that appears in more than one plan. */
function* findDuplicates(entries: Entry<PlanDefinition>[], { problems }: Diagnostics): Steps {
  const [members, ids] = [new Map<string, Entry>(), new Map<string, Entry>()];
  for (const entry of entries) {
    yield;
    const claim = (owners: Map<string, Entry>, value: string): void => {
      const other = owners.get(value);
      if (other)
        problems.add(`${owners === ids ? 'the id ' : ''}${value} is in ${labelOf(other)} and in ${labelOf(entry)}`);
      owners.set(value, entry);
    };
    for (const member of [...entry.plan.evmAddresses, ...entry.plan.ipAddresses, ...sponsoredCallLabels(entry.plan)])
      claim(members, member);
    claim(ids, entry.plan.id);
  }
}

function* parsePlans(pieces: string[], source: string): Steps<LoadedPlans> {
  const diagnostics = { problems: new MessageList(), warnings: new MessageList() };
  const entries = yield* assignIds(yield* readEntries(pieces, source, diagnostics), diagnostics);
  yield* findDuplicates(entries, diagnostics);
  const problems = diagnostics.problems.withSource(source);
  if (problems.length > 0) throw new ConfigError(problems);
  return { plans: entries.map(({ plan }) => plan), warnings: diagnostics.warnings.withSource(source) };
}

/**
 * Loads the spending plans from the value of HBAR_SPENDING_PLANS_CONFIG, which is a file path or inline JSON. Throws a
 * ConfigError that lists the problems.
 */
export function* readPlans(pathOrJson: string): Steps<LoadedPlans> {
  if (isInlineJson(pathOrJson)) return yield* parsePlans([pathOrJson], SETTING);
  const pieces = yield* readTextInPieces(pathOrJson);
  if (pieces) return yield* parsePlans(pieces, pathOrJson);
  if (pathOrJson === DEFAULT_PLANS_FILE) return { plans: [], warnings: [] };
  throw new ConfigError([`${SETTING} names ${pathOrJson}, which does not exist`]);
}

/** The synchronous version of `readPlans`. */
export const loadPlans = (pathOrJson: string): LoadedPlans => runAtOnce(readPlans(pathOrJson));
