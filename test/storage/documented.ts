import { readFileSync } from 'node:fs';
import { PREFIX } from './redis-dump.js';

const page = readFileSync(new URL('../../docs/storage.md', import.meta.url), 'utf8');
const PLACEHOLDERS = {
  period: '\\d+:\\d+',
  window: '\\d+',
  address: '0x\\w{40}',
  hash: '0x\\w{64}',
  range: '[\\da-f.:/]+',
  caller: '.+',
  call: '0x\\w{40}(:0x\\w{8})?',
};

/** The rows of docs/storage.md that describe a key. */
export const KINDS = [...page.matchAll(/^\| `(\S+)` +\| (string|hash|set|zset|list|stream) +\|.*\| (.+?) +\|$/gm)].map(
  ({ 1: name, 2: type, 3: expiry, index }) => {
    const pattern = name.replace(/[{}]/g, '\\$&').replace(/<(\w+)>/g, (_, word) => PLACEHOLDERS[word] ?? '[^:{}]+');
    return {
      name,
      type,
      earlier: index > page.indexOf('### Keys of earlier releases'),
      mayLast: expiry.startsWith('Never'),
      mayExpire: expiry !== 'Never',
      pattern: new RegExp(`^${PREFIX}${pattern}$`),
    };
  },
);

export const kindOf = (key) => KINDS.find(({ pattern }) => pattern.test(key));

const membersOf = (value) =>
  typeof value === 'object' && value !== null
    ? Object.entries(value).flatMap(([name, member]) => [name, ...membersOf(member)])
    : [];

/** What a dump holds that the page does not describe. */
export function undocumented(keys) {
  return Object.entries(keys).flatMap(([key, { type, ttlMs, value }]) => {
    const kind = kindOf(key);
    if (kind?.type !== type) return `the ${type} ${key}`;
    if (!(ttlMs === undefined ? kind.mayLast : kind.mayExpire)) return `the expiry of ${key}`;
    // A cache's content is no part of the format, and the members of a zset and the ids in the usage are data.
    if (kind.name.startsWith('block:') || kind.name.endsWith(':<day>') || type === 'zset') return [];
    return membersOf(value)
      .filter((name) => /^[a-z]+$/i.test(name) && !page.includes(`\`${name}\``))
      .map((name) => `${name} in ${key}`);
  });
}
