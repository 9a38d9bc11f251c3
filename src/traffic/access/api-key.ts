import { hash, randomBytes } from 'node:crypto';

const PREFIX = 'hbr_';

/** The prefix lets secret scanners, and the relay, tell a key from other tokens. */
export function newApiKey(): string {
  return PREFIX + randomBytes(24).toString('hex');
}

export function looksLikeApiKey(token: string): boolean {
  return token.startsWith(PREFIX);
}

/** A key is 192 random bits, so a slow hash would protect nothing more. */
export function hashApiKey(key: string): string {
  return hash('sha256', key, 'hex');
}
