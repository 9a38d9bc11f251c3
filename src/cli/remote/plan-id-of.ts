import type { PlanShape } from '../../admin/report-shapes.js';
import { ConfigError } from '../../config/config-error.js';
import { evmAddress } from '../../config/values/formats.js';
import { formatIpRange, parseIpRange } from '../../config/values/ip.js';
import type { AdminClient } from './admin-client.js';

/**
 * Resolves a `<plan>` argument to a plan id. The argument is the id itself, an address or IP that the plan pays for, or
 * a CIDR range that the plan lists.
 */
export async function planIdOf(relay: AdminClient, plan: string): Promise<string> {
  const address = evmAddress.safeParse(plan).data;
  const range = parseIpRange(plan);
  if (address === undefined && !range) return plan;
  const query = { address, ip: range?.address.toString() };
  const [found] = (await relay.send<{ plans: Pick<PlanShape, 'id' | 'ipAddresses'>[] }>('GET', ['plans'], { query }))
    .plans;
  if (!found) throw new ConfigError([`${address ?? plan} has no plan yet; "hbar-relay plans create" makes one`]);
  // For a CIDR range, the lookup above used only the range's first address. That address may belong to another plan's
  // range, so check that this plan lists exactly the requested one.
  if (range && plan.includes('/') && !found.ipAddresses.includes(formatIpRange(range))) {
    throw new ConfigError([`${plan} leads to the plan ${found.id}, which does not list that range; give an id`]);
  }
  return found.id;
}
