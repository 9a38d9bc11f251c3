import { hash, randomBytes } from 'node:crypto';

const PREFIX = 'hbr_';

/**
 * Generates an API key. The prefix lets secret scanners, and the relay itself, distinguish API keys from other tokens.
 */
export function newApiKey(): string {
  return PREFIX + randomBytes(24).toString('hex');
}

export function looksLikeApiKey(token: string): boolean {
  return token.startsWith(PREFIX);
}

/**
 * Hashes an API key for storage and lookup. Plain SHA-256 is enough: a key has 192 random bits, so a slow password hash
 * would add no protection against brute force.
 */
export function hashApiKey(key: string): string {
  return hash('sha256', key, 'hex');
}
