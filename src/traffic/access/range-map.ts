import { fullBits, type IpRange } from '../../config/values/ip.js';

type Address = IpRange['address'];

const numberOf = (address: Address): bigint => BigInt(`0x${Buffer.from(address.toByteArray()).toString('hex')}`);

/**
 * Maps IP ranges to numbers. A lookup takes one step per distinct prefix length, regardless of the number of ranges.
 */
export class RangeMap {
  /**
   * The values for each address family, keyed first by the range's number of host bits and then by its network prefix.
   */
  readonly #families = {
    ipv4: new Map<bigint, Map<string, number>>(),
    ipv6: new Map<bigint, Map<string, number>>(),
  };

  get empty(): boolean {
    return this.#families.ipv4.size + this.#families.ipv6.size === 0;
  }

  /** Sets the value of a range, or removes the range if `value` is undefined. */
  set({ address, bits }: IpRange, value: number | undefined): void {
    const sizes = this.#families[address.kind()];
    const hostBits = BigInt(fullBits(address) - bits);
    const prefixes = sizes.get(hostBits) ?? new Map<string, number>();
    // Use a string as the map key. V8 hashes only the lowest 64 bits of a bigint, so long IPv6 prefixes could collide.
    const prefix = (numberOf(address) >> hostBits).toString(16);
    if (value === undefined) prefixes.delete(prefix);
    else prefixes.set(prefix, value);
    if (prefixes.size === 0) sizes.delete(hostBits);
    else sizes.set(hostBits, prefixes);
  }

  /** Returns the highest value among the ranges that contain the address, or 0 if no range contains it. */
  highest(address: Address): number {
    const number = numberOf(address);
    let highest = 0;
    for (const [hostBits, prefixes] of this.#families[address.kind()]) {
      highest = Math.max(highest, prefixes.get((number >> hostBits).toString(16)) ?? 0);
    }
    return highest;
  }
}
