import { fullBits, type IpRange } from '../../config/values/ip.js';

type Address = IpRange['address'];

const numberOf = (address: Address): bigint => BigInt(`0x${Buffer.from(address.toByteArray()).toString('hex')}`);

/** Numbers by IP range. A look-up costs one step for each prefix length in use, however many ranges there are. */
export class RangeMap {
  /** By the number of host bits, then by prefix. */
  readonly #families = {
    ipv4: new Map<bigint, Map<string, number>>(),
    ipv6: new Map<bigint, Map<string, number>>(),
  };

  get empty(): boolean {
    return this.#families.ipv4.size + this.#families.ipv6.size === 0;
  }

  /** Undefined removes the range. */
  set({ address, bits }: IpRange, value: number | undefined): void {
    const sizes = this.#families[address.kind()];
    const hostBits = BigInt(fullBits(address) - bits);
    const prefixes = sizes.get(hostBits) ?? new Map<string, number>();
    // As text, because V8 hashes a bigint by its lowest 64 bits alone.
    const prefix = (numberOf(address) >> hostBits).toString(16);
    if (value === undefined) prefixes.delete(prefix);
    else prefixes.set(prefix, value);
    if (prefixes.size === 0) sizes.delete(hostBits);
    else sizes.set(hostBits, prefixes);
  }

  /** The highest number of any range that holds the address, or 0. */
  highest(address: Address): number {
    const number = numberOf(address);
    let highest = 0;
    for (const [hostBits, prefixes] of this.#families[address.kind()]) {
      highest = Math.max(highest, prefixes.get((number >> hostBits).toString(16)) ?? 0);
    }
    return highest;
  }
}
