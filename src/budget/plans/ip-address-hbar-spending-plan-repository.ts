import { formatIpRange, fullBits, parseIp, parseIpRange, rangeAround } from '../../config/values/ip.js';
import type { Steps } from '../../config/steps.js';
import { PlanLinks } from './plan-links.js';
import type { SpendingPlan } from './spending-plan.js';
import { updateEntry } from './update-entry.js';

const SIZES = 'sizes';

/** The CIDR prefix lengths that plans use, keyed by address size: 32 for IPv4, and 128 for IPv6. */
type Sizes = Record<number, number[] | undefined>;

const readSizes = (text = '{}'): Sizes => JSON.parse(text) as Sizes;

function addSize(sizes: Sizes, member: string): Sizes {
  const range = parseIpRange(member);
  if (!range) return sizes;
  const known = (sizes[fullBits(range.address)] ??= []);
  if (!known.includes(range.bits)) known.push(range.bits);
  return sizes;
}

/** Returns the CIDR range that contains the IP for each of these prefix lengths, narrowest first. */
function rangesAround(ip: string, ...sizes: Sizes[]): string[] {
  const address = parseIp(ip);
  if (!address) return [];
  const lengths = new Set(sizes.flatMap((size) => size[fullBits(address)] ?? []));
  return [...lengths].sort((a, b) => b - a).map((bits) => formatIpRange(rangeAround(address, bits)));
}

/**
 * Maps IPs and CIDR ranges to plans. Finding an IP takes one lookup for each prefix length in use, regardless of how
 * many ranges there are.
 */
export class IPAddressHbarSpendingPlanRepository extends PlanLinks {
  #fileSizes: Sizes = {};

  membersOf(plan: SpendingPlan): string[] {
    return plan.ipAddresses;
  }

  override *indexFile(plans: SpendingPlan[]): Steps<() => void> {
    const useLinks = yield* super.indexFile(plans);
    const sizes: Sizes = {};
    for (const { ipAddresses } of plans) {
      yield;
      for (const member of ipAddresses) addSize(sizes, member);
    }
    return () => {
      useLinks();
      this.#fileSizes = sizes;
    };
  }

  override async link(member: string, planId: string): Promise<SpendingPlan | undefined> {
    await updateEntry(this.cache, SIZES, (text) => JSON.stringify(addSize(readSizes(text), member)));
    return super.link(member, planId);
  }

  /** Returns the plans with a range that contains the IP, narrowest range first. */
  async findAround(ip: string): Promise<SpendingPlan[]> {
    const stored = readSizes(await this.cache.get(SIZES));
    const linked = new Set(rangesAround(ip, stored));
    const found = await Promise.all(
      rangesAround(ip, stored, this.#fileSizes).map(async (range) =>
        linked.has(range) ? this.find(range) : this.fromFile.get(range),
      ),
    );
    return found.filter((plan) => plan !== undefined);
  }

  findAroundInFile(ip: string): SpendingPlan[] {
    return rangesAround(ip, this.#fileSizes).flatMap((range) => this.fromFile.get(range) ?? []);
  }
}
