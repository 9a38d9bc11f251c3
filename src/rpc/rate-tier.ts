/** Which request limit a method counts against. */
export type RateTier = 1 | 2 | 3 | 'default';
