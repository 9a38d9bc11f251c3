import { boundedMap } from '../cache/bounded-map.js';
import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';

export const ZERO_ADDRESS = `0x${'0'.repeat(40)}`;

const LONG_ZERO_PREFIX = ZERO_ADDRESS.slice(0, 26);
/** Precompiles, system contracts and system accounts have no alias. */
const LAST_SYSTEM_ENTITY = 1000n;
const MAX_ENTITY_NUMBER = 2n ** 38n - 1n;
const MAX_ALIASES = 20_000;

/** The entity number in a long-zero address. Undefined for an alias. */
export function entityNumber(address: string): bigint | undefined {
  const number = address.length === 42 && address.startsWith(LONG_ZERO_PREFIX) ? BigInt(address) : undefined;
  return number !== undefined && number <= MAX_ENTITY_NUMBER ? number : undefined;
}

const mayHaveAlias = (address: string): boolean => (entityNumber(address) ?? 0n) > LAST_SYSTEM_ENTITY;

/** The mirror names many accounts by their long-zero address, where Ethereum clients know only the alias. */
export class Aliases {
  readonly #known = boundedMap<string>(MAX_ALIASES);
  readonly #inFlight = new InFlight<string>();

  constructor(private readonly mirror: MirrorNodeClient) {}

  /** False for a long-zero address that `resolve` gave only because the mirror did not know it. */
  isResolved(address: string): boolean {
    return !mayHaveAlias(address) || this.#known.has(address);
  }

  /** For an address out of a mirror record. An alias is given when its account is made, and never changes. */
  async resolve(address: string): Promise<string> {
    if (!mayHaveAlias(address)) return address;
    return (
      this.#known.get(address) ??
      this.#inFlight.share(address, async () => {
        const account = await this.mirror.account(address);
        const resolved = account?.evm_address?.length === 42 ? account.evm_address : address;
        // A token has only this form. A number that names nothing yet may be the next account's.
        if (account ?? (await this.mirror.token(`0.0.${BigInt(address)}`))) this.#known.set(address, resolved);
        return resolved;
      })
    );
  }
}
