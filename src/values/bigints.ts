/** Returns the smallest argument, ignoring any that are undefined. */
export const smallest = (first: bigint, ...rest: (bigint | undefined)[]): bigint =>
  rest.reduce<bigint>((least, value) => (value !== undefined && value < least ? value : least), first);

export const atLeastZero = (value: bigint): bigint => (value > 0n ? value : 0n);

/** Returns the largest argument, ignoring any that are undefined. */
export const largest = (first: bigint, ...rest: (bigint | undefined)[]): bigint =>
  rest.reduce<bigint>((most, value) => (value !== undefined && value > most ? value : most), first);
