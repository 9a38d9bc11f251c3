import { boundedMap } from '../values/bounded-map.js';
import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';

export const ZERO_ADDRESS = `0x${'0'.repeat(40)}`;

const LONG_ZERO_PREFIX = ZERO_ADDRESS.slice(0, 26);
/**
 * Hedera entity numbers up to this one belong to precompiles, system contracts and system accounts. These never have an
 * alias (an ordinary EVM address), so they are not looked up.
 */
const LAST_SYSTEM_ENTITY = 1000n;
const MAX_ENTITY_NUMBER = 2n ** 38n - 1n;
const MAX_ALIASES = 20_000;

/**
 * Returns the Hedera entity number in a long-zero address (the number padded with zeros to 20 bytes), or undefined for
 * any other address.
 */
export function entityNumber(address: string): bigint | undefined {
  const number = address.length === 42 && address.startsWith(LONG_ZERO_PREFIX) ? BigInt(address) : undefined;
  return number !== undefined && number <= MAX_ENTITY_NUMBER ? number : undefined;
}

/** Whether Hedera reserves the address for precompiles and system contracts. Such an address cannot receive value. */
export const isReserved = (address: string): boolean => BigInt(address) <= 750n;

const mayHaveAlias = (address: string): boolean => (entityNumber(address) ?? 0n) > LAST_SYSTEM_ENTITY;

/**
 * Resolves long-zero addresses (a Hedera entity number padded to 20 bytes) to aliases (ordinary EVM addresses). The
 * mirror node reports many accounts by their long-zero address, but Ethereum clients know only the alias.
 */
export class Aliases {
  readonly #cache = boundedMap<string>(MAX_ALIASES);
  readonly #inFlight = new InFlight<string>();

  constructor(private readonly mirror: MirrorNodeClient) {}

  /**
   * Whether the result of `resolve` for this address is final. False for a long-zero address that `resolve` returned
   * unchanged only because the mirror node did not know the account.
   */
  isResolved(address: string): boolean {
    return !mayHaveAlias(address) || this.#cache.has(address);
  }

  /**
   * Returns the alias (ordinary EVM address) of an account that the mirror node reported by `address`, or `address`
   * itself if there is no alias. Results are cached, because an alias is assigned when the account is created and never
   * changes.
   */
  async resolve(address: string): Promise<string> {
    if (!mayHaveAlias(address)) return address;
    return (
      this.#cache.get(address) ??
      this.#inFlight.share(address, async () => {
        const account = await this.mirror.account(address);
        const resolved = account?.evm_address?.length === 42 ? account.evm_address : address;
        // Don't cache an address that belongs to no account or token yet. Hedera may later assign it to a new account,
        // which would then resolve to a different address.
        if (account ?? (await this.mirror.token(`0.0.${BigInt(address)}`))) this.#cache.set(address, resolved);
        return resolved;
      })
    );
  }
}
