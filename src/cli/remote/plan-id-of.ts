import { ConfigError } from '../../config/config-error.js';
import { evmAddress } from '../../config/formats.js';
import { parseIpRange } from '../../config/ip.js';
import type { AdminClient } from './admin-client.js';

/** People name a plan by its id, or by an address or IP that it pays for. */
export async function planIdOf(relay: AdminClient, plan: string): Promise<string> {
  const address = evmAddress.safeParse(plan).data;
  // A general user's IPv6 plan is listed as a range, which stands for its first address.
  const ip = parseIpRange(plan)?.address.toString();
  if (address === undefined && ip === undefined) return plan;
  const [found] = (await relay.send<{ plans: { id: string }[] }>('GET', ['plans'], { query: { address, ip } })).plans;
  if (!found) throw new ConfigError([`${address ?? plan} has no plan yet; "hbar-relay plans create" makes one`]);
  return found.id;
}
