import { v5 as uuidFrom } from 'uuid';
import { ConfigError } from '../config-error.js';
import { parseJsonInParts } from '../files/parse-json.js';
import { readTextInPieces } from '../files/read-text.js';
import { DEFAULT_PLANS_FILE, isInlineJson } from '../settings/budget.js';
import { runAtOnce, type Steps } from '../steps.js';
import { planSlips } from './plan-slips.js';
import { readPlan, type PlanDefinition } from './plans-schema.js';
import { callNames } from './sponsors.js';

export interface LoadedPlans {
  plans: PlanDefinition[];
  warnings: string[];
}

interface Entry<Plan = Omit<PlanDefinition, 'id'> & { id?: string }> {
  /** Its place in the file, counted from 1. */
  number: number;
  /** As it was written. */
  name: unknown;
  plan: Plan;
}

const SETTING = 'HBAR_SPENDING_PLANS_CONFIG';
const MAX_MESSAGES = 50;
/** Spending is kept under the ids that follow from this, so it can never change. */
const PLAN_NAMESPACE = '8d1f4c0a-6b0e-4f5d-9a37-52c7e1b9d640';

/** The id that every replica gives to the plan that `trait` sets apart. */
export const derivedPlanId = (trait: string): string => uuidFrom(trait, PLAN_NAMESPACE);

/** Keeps the first messages, and counts the rest. */
class Messages {
  readonly #first: string[] = [];
  #more = 0;

  add(message: string): void {
    if (this.#first.length < MAX_MESSAGES) this.#first.push(message);
    else this.#more++;
  }

  about(source: string): string[] {
    return [...this.#first, ...(this.#more > 0 ? [`and ${this.#more} more`] : [])].map((text) => `${source}: ${text}`);
  }
}

interface Notes {
  problems: Messages;
  warnings: Messages;
}

const labelOf = ({ number, name }: Omit<Entry, 'plan'>): string =>
  `plan ${number}${typeof name === 'string' ? ` (${JSON.stringify(name.slice(0, 60))})` : ''}`;

/** A contract that one plan sponsors may be a sender of another. */
const calls = (plan: Entry['plan']): string[] => callNames(plan).map((name) => `the sponsored call ${name}`);

/** What cannot be seen, or hardly, must not make a plan a new one. */
const folded = (name: string | undefined): string | undefined =>
  name?.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ');

function* readEntries(pieces: string[], source: string, { problems, warnings }: Notes): Steps<Entry[]> {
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
      for (const slip of planSlips(item, plan)) warnings.add(`${labelOf(place)}: ${slip}`);
      entries.push({ number, name: place.name, plan });
    }
  }
  return entries;
}

/** A plan without an id is known by its name, which outlasts changes to its addresses and its place in the file. */
function* identify(entries: Entry[], { warnings }: Notes): Steps<Entry<PlanDefinition>[]> {
  const namesakes = new Map<string | undefined, number>();
  for (const { plan } of entries) {
    if (plan.id !== undefined) continue;
    yield;
    const name = folded(plan.name);
    namesakes.set(name, (namesakes.get(name) ?? 0) + 1);
  }
  for (const entry of entries) {
    const { plan } = entry;
    if (plan.id !== undefined) continue;
    yield;
    const [lowest] = [...plan.evmAddresses.toSorted(), ...plan.ipAddresses.toSorted(), ...calls(plan).sort()];
    const label = labelOf(entry);
    if (lowest === undefined) warnings.add(`${label} has no address, IP or id, so it applies to nobody`);
    const name = folded(plan.name);
    const named = name !== undefined && namesakes.get(name) === 1;
    if (!named && lowest !== undefined) {
      warnings.add(`${label} has no id and no name of its own, so changing its addresses may restart its spending`);
    }
    plan.id = derivedPlanId(named ? `name ${name}` : `member ${lowest ?? label}`);
  }
  return entries as Entry<PlanDefinition>[];
}

function* findClashes(entries: Entry<PlanDefinition>[], { problems }: Notes): Steps {
  const [members, ids] = [new Map<string, Entry>(), new Map<string, Entry>()];
  for (const entry of entries) {
    yield;
    const claim = (owners: Map<string, Entry>, value: string): void => {
      const other = owners.get(value);
      if (other)
        problems.add(`${owners === ids ? 'the id ' : ''}${value} is in ${labelOf(other)} and in ${labelOf(entry)}`);
      owners.set(value, entry);
    };
    for (const member of [...entry.plan.evmAddresses, ...entry.plan.ipAddresses, ...calls(entry.plan)])
      claim(members, member);
    claim(ids, entry.plan.id);
  }
}

function* parsePlans(pieces: string[], source: string): Steps<LoadedPlans> {
  const notes = { problems: new Messages(), warnings: new Messages() };
  const entries = yield* identify(yield* readEntries(pieces, source, notes), notes);
  yield* findClashes(entries, notes);
  const problems = notes.problems.about(source);
  if (problems.length > 0) throw new ConfigError(problems);
  return { plans: entries.map(({ plan }) => plan), warnings: notes.warnings.about(source) };
}

/** Reads the value of HBAR_SPENDING_PLANS_CONFIG: a path, or JSON. Throws a ConfigError that lists the problems. */
export function* readPlans(pathOrJson: string): Steps<LoadedPlans> {
  if (isInlineJson(pathOrJson)) return yield* parsePlans([pathOrJson], SETTING);
  const pieces = yield* readTextInPieces(pathOrJson);
  if (pieces) return yield* parsePlans(pieces, pathOrJson);
  if (pathOrJson === DEFAULT_PLANS_FILE) return { plans: [], warnings: [] };
  throw new ConfigError([`${SETTING} names ${pathOrJson}, which does not exist`]);
}

export const loadPlans = (pathOrJson: string): LoadedPlans => runAtOnce(readPlans(pathOrJson));
