export const NANOS_PER_MS = 1_000_000n;
export const NANOS_PER_SECOND = 1_000_000_000n;

/** Parses the mirror node's `seconds.nanoseconds` format into nanoseconds since the epoch. */
export function parseTimestamp(text: string): bigint {
  const [seconds = '', nanos = ''] = text.split('.');
  return BigInt(seconds + nanos.padEnd(9, '0'));
}

export function formatTimestamp(nanos: bigint): string {
  return `${nanos / NANOS_PER_SECOND}.${(nanos % NANOS_PER_SECOND).toString().padStart(9, '0')}`;
}

export const msOf = (nanos: bigint): number => Number(nanos / NANOS_PER_MS);
