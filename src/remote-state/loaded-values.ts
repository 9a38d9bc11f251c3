import { deserialize, serialize } from 'node:v8';
import { NotLoaded } from '../engine/state/state-source.js';

/** Raise this when the stored form of a value changes, so that entries from earlier releases are not used. */
const CACHE_FORMAT = 1;

/** Keeps remote values between runs. One cache must serve only one network. Any entry may be lost at any time. */
export interface RemoteCache {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string): Promise<void>;
}

/**
 * The values that have been read of one block's state. Each value is fetched once, and is stored only after all of its
 * requests have succeeded, so a mirror that fails in the middle leaves nothing behind.
 */
export class LoadedValues {
  readonly #values = new Map<string, { value: unknown }>();
  readonly #inFlight = new Map<string, Promise<void>>();

  constructor(
    private readonly block: number,
    private readonly cache?: RemoteCache,
  ) {}

  /** Returns the value with this name, or throws `NotLoaded` if it must first come from the cache or from `fetch`. */
  get<T>(name: string, fetch: () => Promise<T>): T {
    const known = this.#values.get(name);
    if (known) return known.value as T;
    throw new NotLoaded(() => this.#load(name, fetch));
  }

  /** Returns the value with this name if it has been loaded, and fetches nothing. */
  peek(name: string): unknown {
    return this.#values.get(name)?.value;
  }

  /** Records a value that was learned while fetching another. */
  async put(name: string, value: unknown): Promise<void> {
    if (this.#values.has(name)) return;
    this.#values.set(name, { value });
    await this.cache?.set(this.#keyOf(name), serialize({ value }).toString('base64'));
  }

  #load(name: string, fetch: () => Promise<unknown>): Promise<void> {
    if (this.#values.has(name)) return Promise.resolve();
    const load = async (): Promise<void> => {
      const cached = decode(await this.cache?.get(this.#keyOf(name)));
      if (cached) this.#values.set(name, cached);
      else await this.put(name, await fetch());
    };
    const loading = this.#inFlight.get(name) ?? load().finally(() => this.#inFlight.delete(name));
    this.#inFlight.set(name, loading);
    return loading;
  }

  #keyOf(name: string): string {
    return `state-${CACHE_FORMAT}/${this.block}/${name}`;
  }
}

/** Decodes a cache entry. An entry that is damaged, or that a newer Node.js wrote, counts as missing. */
function decode(text: string | undefined): { value: unknown } | undefined {
  try {
    const entry: unknown = text === undefined ? undefined : deserialize(Buffer.from(text, 'base64'));
    return typeof entry === 'object' && entry !== null && 'value' in entry ? entry : undefined;
  } catch {
    return undefined;
  }
}
