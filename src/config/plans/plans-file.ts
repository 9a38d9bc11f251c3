import { v5 as uuidFrom } from 'uuid';
import { ConfigError } from '../config-error.js';
import { parseJson } from '../files/parse-json.js';
import { readPlan, type PlanDefinition } from './plans-schema.js';
import { readText } from '../files/read-text.js';
import { DEFAULT_PLANS_FILE, isInlineJson } from '../settings/budget.js';

export interface LoadedPlans {
  plans: PlanDefinition[];
  warnings: string[];
}

interface Entry {
  /** Names the entry in messages. */
  label: string;
  plan: Omit<PlanDefinition, 'id'> & { id?: string };
}

const SETTING = 'HBAR_SPENDING_PLANS_CONFIG';
const MAX_MESSAGES = 50;
/** Spending is kept under the ids that follow from this, so it can never change. */
const PLAN_NAMESPACE = '8d1f4c0a-6b0e-4f5d-9a37-52c7e1b9d640';

/** The id that every replica gives to the plan that `trait` sets apart. */
export const derivedPlanId = (trait: string): string => uuidFrom(trait, PLAN_NAMESPACE);

function bounded(messages: string[], source: string): string[] {
  const more = messages.length - MAX_MESSAGES;
  const shown = more > 0 ? [...messages.slice(0, MAX_MESSAGES), `and ${more} more`] : messages;
  return shown.map((message) => `${source}: ${message}`);
}

/** What cannot be seen, or hardly, must not make a plan a new one. */
const folded = (name: string | undefined): string | undefined =>
  name?.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ');

/** A plan without an id is known by its name, which outlasts changes to its addresses and its place in the file. */
function identify(entries: Entry[], warnings: string[]): { label: string; plan: PlanDefinition }[] {
  const namesakes = new Map<string | undefined, number>();
  for (const { plan } of entries) {
    if (plan.id === undefined) namesakes.set(folded(plan.name), (namesakes.get(folded(plan.name)) ?? 0) + 1);
  }
  return entries.map(({ label, plan }) => {
    const [lowest] = [...plan.evmAddresses.toSorted(), ...plan.ipAddresses.toSorted()];
    if (plan.id !== undefined) return { label, plan: { ...plan, id: plan.id } };
    if (lowest === undefined) warnings.push(`${label} has no address, IP or id, so it applies to nobody`);
    const name = folded(plan.name);
    const named = name !== undefined && namesakes.get(name) === 1;
    if (!named && lowest !== undefined) {
      warnings.push(`${label} has no id and no name of its own, so changing its addresses may restart its spending`);
    }
    return { label, plan: { ...plan, id: derivedPlanId(named ? `name ${name}` : `member ${lowest ?? label}`) } };
  });
}

function* clashes(entries: { label: string; plan: PlanDefinition }[]): Generator<string> {
  const owners = new Map<string, string>();
  for (const { label, plan } of entries) {
    for (const claim of [...plan.evmAddresses, ...plan.ipAddresses, `the id ${plan.id}`]) {
      const other = owners.get(claim);
      if (other !== undefined) yield `${claim} is in ${other} and in ${label}`;
      owners.set(claim, label);
    }
  }
}

function parsePlans({ text, source }: { text: string; source: string }): LoadedPlans {
  const list = text.trim() === '' ? undefined : parseJson({ text, source, fractionsAsText: true });
  if (!Array.isArray(list)) throw new ConfigError([`${source}: must be a list of plans in [ ]; write [] for none`]);

  const problems: string[] = [];
  const warnings: string[] = [];
  const entries = list.flatMap((item: unknown, index): Entry[] => {
    const name = (item as { name?: unknown } | null)?.name;
    const label = `plan ${index + 1}${typeof name === 'string' ? ` (${JSON.stringify(name.slice(0, 60))})` : ''}`;
    const reading = readPlan(item);
    if (reading.problems) {
      for (const problem of reading.problems) problems.push(`${label}: ${problem}`);
      return [];
    }
    for (const short of reading.placeholders) warnings.push(`${label}: ${short} is too short for an address; left out`);
    return [{ label, plan: reading.plan }];
  });
  const identified = identify(entries, warnings);
  for (const clash of clashes(identified)) problems.push(clash);
  if (problems.length > 0) throw new ConfigError(bounded(problems, source));
  return { plans: identified.map(({ plan }) => plan), warnings: bounded(warnings, source) };
}

/** Reads the value of HBAR_SPENDING_PLANS_CONFIG: a path, or JSON. Throws a ConfigError that lists the problems. */
export function loadPlans(pathOrJson: string): LoadedPlans {
  if (isInlineJson(pathOrJson)) return parsePlans({ text: pathOrJson, source: SETTING });
  const text = readText(pathOrJson);
  if (text !== undefined) return parsePlans({ text, source: pathOrJson });
  if (pathOrJson === DEFAULT_PLANS_FILE) return { plans: [], warnings: [] };
  throw new ConfigError([`${SETTING} names ${pathOrJson}, which does not exist`]);
}
