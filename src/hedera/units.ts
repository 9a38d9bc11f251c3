export const WEIBARS_PER_TINYBAR = 10n ** 10n;
export const TINYBARS_PER_HBAR = 10n ** 8n;

export function divideUp(dividend: bigint, divisor: bigint): bigint {
  return (dividend + divisor - 1n) / divisor;
}

/** Formats tinybars as an exact HBAR amount without trailing zeros. For example, 150_000_000n becomes "1.5". */
export function formatHbar(tinybars: bigint): string {
  if (tinybars < 0n) return `-${formatHbar(-tinybars)}`;
  const decimals = (tinybars % TINYBARS_PER_HBAR).toString().padStart(8, '0').replace(/0+$/, '');
  return `${tinybars / TINYBARS_PER_HBAR}${decimals && '.'}${decimals}`;
}
