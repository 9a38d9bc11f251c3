import type { MirrorRequest, MirrorResponse } from '../transport.js';
import type { Mirror } from './mirror.js';

const HEAD_PATH = 'blocks?limit=1&order=desc';
/** In blocks, results and logs. It cannot match inside a JSON string, where the quotes would be escaped. */
const BLOCK_NUMBER = /"(?:block_)?number"\s*:\s*(\d{1,15})\b/g;

/** Longer than any match. */
const OVERLAP = 64;

function newestIn(text: string): number {
  let named = -1;
  for (const [, digits] of text.matchAll(BLOCK_NUMBER)) named = Math.max(named, Number(digits));
  return named;
}

/** Passes the parts on, and notes the newest block that they name. */
export async function* watchBlocks(parts: AsyncIterable<string>, seen: { named: number }): AsyncGenerator<string> {
  let tail = '';
  for await (const part of parts) {
    const text = tail + part;
    seen.named = Math.max(seen.named, newestIn(text));
    tail = text.slice(-OVERLAP);
    yield part;
  }
}

/**
 * The newest block that has left the pool. Every block that an answer names counts, since whoever reads a block goes
 * on to ask for its transactions, and a mirror without it would say that there are none.
 */
export class ShownBlocks {
  #newest = -1;

  /** -1 before the first. */
  get newest(): number {
    return this.#newest;
  }

  add(blockNumber: number): void {
    this.#newest = Math.max(this.#newest, blockNumber);
  }

  /** Learns from a mirror's answer. False if it gives a head older than a block that was shown. */
  accept(mirror: Mirror, { path }: MirrorRequest, { status, body }: MirrorResponse, named = newestIn(body)): boolean {
    if (status >= 300) return true;
    const stale = path === HEAD_PATH && named < this.#newest;
    // Replicas behind one address can differ, so a mirror may turn out to have less than it had.
    mirror.blockNumber = stale && named >= 0 ? named : Math.max(mirror.blockNumber, named);
    this.add(named);
    return !stale;
  }
}
