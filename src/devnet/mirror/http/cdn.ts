import { LRUCache } from 'lru-cache';
import type { Answer } from './router.js';

const MAX_BYTES = 64 * 2 ** 20;

/** The real mirror node's `Cache-Control` max-age for each path, in seconds. The first matching pattern applies. */
const MAX_AGES: [RegExp, number][] = [
  [/^\/(accounts\/[^/]+|transactions)$/, 2],
  [/^\/tokens\/[^/]+$/, 5],
  [/^\/contracts\/results(\/logs)?$/, 10],
  [/^\/network\//, 60],
  [/^\/(blocks|transactions)\/[^/]+$/, 600],
  [/^\/contracts\/results\/[^/]+(\/actions)?$/, 600],
  [/^\/contracts\/[^/]+\/results\/[\d.]+$/, 600],
];

function maxAgeSeconds(url: string): number {
  const path = url.replace(/^\/api\/v1|\?.*/g, '');
  return MAX_AGES.find(([pattern]) => pattern.test(path))?.[1] ?? 1;
}

/**
 * Simulates a CDN in front of the mirror. Caches each successful GET response by URL, for the mirror's max-age. Errors
 * are not cached, because the mirror sends them without a max-age.
 */
export class Cdn {
  readonly #copies = new LRUCache<string, { answer: Answer; expiresAtMs: number }>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ answer }, url) => url.length + answer.body.length,
  });

  constructor(private readonly clock: { now(): number }) {}

  async get(url: string, origin: () => Promise<Answer>): Promise<Answer> {
    const copy = this.#copies.get(url);
    if (copy && copy.expiresAtMs > this.clock.now()) return copy.answer;
    const fresh = await origin();
    if (fresh.status >= 300) return fresh;
    const seconds = maxAgeSeconds(url);
    const answer = { ...fresh, headers: { ...fresh.headers, 'cache-control': `public, max-age=${seconds}` } };
    this.#copies.set(url, { answer, expiresAtMs: this.clock.now() + 1000 * seconds });
    return answer;
  }
}
