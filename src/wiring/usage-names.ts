import type { Traffic } from '../traffic/create-traffic.js';
import type { Grouping } from '../usage/totals.js';
import type { CurrentChain } from './current-chain.js';

/** Returns a function that looks up a key's owner or a plan's name, for the rows of a usage report. */
export function usageNames(
  { access }: Traffic,
  chain: CurrentChain,
): (by: Grouping, id: string) => Promise<string | undefined> {
  return async (by, id) => {
    if (by === 'key') return access.list.keys.get(id)?.owner;
    const { budget, readOnlyPlans } = chain.parts;
    return (await (budget ?? readOnlyPlans)?.directory.plans.findConfigured(id))?.name;
  };
}
