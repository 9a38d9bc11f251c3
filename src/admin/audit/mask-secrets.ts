import { adminKeysOf } from '../../config/settings/admin.js';
import { hashApiKey } from '../../traffic/access/api-key.js';
import type { AdminParts } from '../admin-parts.js';

const MASK = '***';
/** Matches an API key that the relay generated. */
const GENERATED_KEY = /hbr_[\da-f]{48}/gi;
/** Matches a word without the quotes, brackets and punctuation around it. */
const WORD = /[^\s"'`,;()<>]*[^\s"'`,;()<>.:!?]/g;

/**
 * Creates a function that replaces each admin key and API key in a text with `***`. Admins paste leaked keys into
 * fields such as a revocation's reason, which viewers can read.
 */
export function secretMasker({ config, traffic }: Pick<AdminParts, 'config' | 'traffic'>): (text: string) => string {
  const adminKeys = adminKeysOf(config).map(({ key }) => key);
  // A key that was imported by its hash can have any form, so every word has to be looked up.
  const isApiKey = (word: string): boolean => traffic.access.list.keyWithHash(hashApiKey(word)) !== undefined;
  return (text) =>
    adminKeys
      .reduce((masked, key) => masked.replaceAll(key, MASK), text)
      .replace(GENERATED_KEY, MASK)
      .replace(WORD, (word) => (isApiKey(word) ? MASK : word));
}
