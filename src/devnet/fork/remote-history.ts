import { isLosslessNumber, parse } from 'lossless-json';
import { LRUCache } from 'lru-cache';
import type { RemoteCache } from '../../remote-state/loaded-values.js';
import { type MirrorReader, RemoteUnavailable } from '../../remote-state/mirror-reader.js';

const MAX_MEMORY_BYTES = 64 * 2 ** 20;
/** The text that is cached for a request to which the mirror answered 404. */
const NOT_FOUND = 'null';
/** Matches a record that the mirror has only partly imported. Such a record will change, so it must not be cached. */
const PARTLY_IMPORTED = /"block_number":\s*null/;
/**
 * Matches a response that reports how the call ended: its result, or a Hedera status such as CONTRACT_REVERT_EXECUTED.
 * Only these responses are cached. Any other response reports a problem of the mirror, which may be temporary.
 */
const CALL_OUTCOME = /"result":\s*"0x|"message":\s*"[A-Z_]+"/;

/** A JSON object from the remote mirror. Its numbers are `LosslessNumber`s, so they are passed on digit for digit. */
export type Json = Partial<Record<string, unknown>>;

export interface RemotePage {
  rows: Json[];
  /** The query parameters of the next page, or `undefined` if this page is the last. */
  next?: URLSearchParams;
}

/** Returns a string or a number from the remote mirror as text, and anything else as an empty string. */
export function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  return typeof value === 'number' || isLosslessNumber(value) ? value.toString() : '';
}

/**
 * Reads the records of a forked network from its mirror, and caches them in memory and on disk. Nothing expires from
 * the cache, so callers must rely only on data from the fork's block or earlier, which cannot change.
 */
export class RemoteHistory {
  readonly #recent = new LRUCache<string, string>({
    maxSize: MAX_MEMORY_BYTES,
    sizeCalculation: (text, key) => key.length + text.length,
  });

  constructor(
    private readonly reader: MirrorReader,
    private readonly cache?: RemoteCache,
  ) {}

  /** Reads a record. Resolves to `undefined` for a 404. `member` names a field that every valid answer has. */
  async get(path: string, member: string): Promise<Json | undefined> {
    const text = await this.#cached(path, async () => {
      const body = await this.reader.get(path);
      if (body !== undefined && !(member in (parse(body) as Json))) throw unreadable(path);
      return body ?? NOT_FOUND;
    });
    return (parse(text) as Json | null) ?? undefined;
  }

  /** Reads one page of a list, whose items are in the field `member`. A list that is 404 is empty. */
  async page(path: string, parameters: URLSearchParams, member: string): Promise<RemotePage> {
    const json = await this.get(`${path}?${parameters.toString()}`, member);
    const rows = json?.[member] ?? [];
    if (!Array.isArray(rows)) throw unreadable(path);
    const link = textOf((json?.links as Json | undefined)?.next);
    return { rows: rows as Json[], next: link === '' ? undefined : new URLSearchParams(link.split('?')[1]) };
  }

  /** Runs a contract call on the remote mirror. The request in `body` must name a block by its number. */
  async call(body: string): Promise<{ status: number; json: Json }> {
    const fetch = async (): Promise<string> => {
      const response = await this.reader.post('contracts/call', body);
      return `{"status":${response.status},"json":${response.body}}`;
    };
    const text = await this.#cached(`contracts/call ${body}`, fetch, (answer) => CALL_OUTCOME.test(answer));
    return JSON.parse(text) as { status: number; json: Json };
  }

  async #cached(
    request: string,
    fetch: () => Promise<string>,
    isFinal = (text: string): boolean => !PARTLY_IMPORTED.test(text),
  ): Promise<string> {
    const key = `history/${request}`;
    const known = this.#recent.get(key) ?? (await this.cache?.get(key));
    const text = known ?? (await fetch());
    if (known === undefined && !isFinal(text)) return text;
    this.#recent.set(key, text);
    if (known === undefined) await this.cache?.set(key, text);
    return text;
  }
}

function unreadable(path: string): RemoteUnavailable {
  return new RemoteUnavailable(`the remote mirror's answer for ${path.split('?')[0] ?? ''} could not be read`);
}
