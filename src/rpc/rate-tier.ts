/** Selects which rate limit applies to a method: TIER_1_RATE_LIMIT to TIER_3_RATE_LIMIT, or DEFAULT_RATE_LIMIT. */
export type RateTier = 1 | 2 | 3 | 'default';
