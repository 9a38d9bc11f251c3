/** What is undefined does not count. */
export const smallest = (first: bigint, ...rest: (bigint | undefined)[]): bigint =>
  rest.reduce<bigint>((least, value) => (value !== undefined && value < least ? value : least), first);

export const atLeastZero = (value: bigint): bigint => (value > 0n ? value : 0n);
