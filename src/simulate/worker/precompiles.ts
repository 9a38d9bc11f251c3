import { ZERO_ADDRESS } from '../../chain/aliases.js';
import { refused, RpcError } from '../../rpc/errors.js';
import { SimulationCode } from '../limits.js';
import type { SimulatedOverrides } from '../tasks.js';

/** The highest address of an Ethereum precompile, under Cancun and under Prague. */
const LAST_PRECOMPILE = { cancun: 0x0an, prague: 0x11n };
const KZG_PRECOMPILE = 0x0an;

export function isPrecompile(address: string, { prague }: { prague: boolean }): boolean {
  return address !== ZERO_ADDRESS && BigInt(address) <= LAST_PRECOMPILE[prague ? 'prague' : 'cancun'];
}

/**
 * Returns the precompiles that the overrides displace, each with its new address. A precompile whose code is overridden
 * without `movePrecompileToAddress` has no new address.
 */
export function precompileMoves(
  overrides: SimulatedOverrides,
  network: { prague: boolean },
): Map<string, string | undefined> {
  const moves = new Map<string, string | undefined>();
  for (const [address, { code, movePrecompileToAddress: to }] of Object.entries(overrides)) {
    if (to === undefined) {
      if (code !== undefined && isPrecompile(address, network)) moves.set(address, undefined);
      continue;
    }
    if (!isPrecompile(address, network)) throw refused(`account ${address} is not a precompile`);
    if (BigInt(address) === KZG_PRECOMPILE) throw refused('the KZG precompile (0x0a) is not implemented');
    if (to === address) {
      throw new RpcError(SimulationCode.precompileMovedToItself, `precompile ${address} cannot be moved to itself`);
    }
    if ([...moves.values()].includes(to)) {
      throw new RpcError(SimulationCode.precompileMovesCollide, `more than one precompile is moved to ${to}`);
    }
    if (to in overrides) throw refused(`account ${to} is already overridden`);
    moves.set(address, to);
  }
  return moves;
}
