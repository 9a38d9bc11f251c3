// This folder holds the layers below `MirrorNodeClient`. The reader in this file builds request paths, follows
// pagination (`page-cursor.ts`) and validates responses against the schemas in the `*-records.ts` files. It sends
// requests through a `MirrorTransport` (`transport.ts`), which `mirror-pool.ts` implements over HTTP.

import * as z from 'zod';
import { UnavailableError } from '../../rpc/errors.js';
import { check, listOf } from './check.js';
import { ListSplitter } from './list-splitter.js';
import { PageCursor, type Position, type Query } from './page-cursor.js';
import { parseMirrorJson } from './parse-mirror-json.js';
import type { BlocksIn, MirrorRequest, MirrorResponse, MirrorScope, MirrorTransport, Read } from './transport.js';

export interface Endpoint {
  /** The path template, such as `accounts/{id}`. */
  route: string;
  /** The value of the placeholder in `route`. */
  id?: string | bigint;
  query?: Query;
  /** Marks a query for the newest block. See `MirrorRequest.isHead`. */
  isHead?: boolean;
}

interface List<Item> {
  /** The name of the response property that holds the page's items. */
  member: string;
  item: z.ZodType<Item>;
  /**
   * Returns an item's position in the list's order, from which the next page's query is built. Without it, the mirror
   * node's `next` links are followed unchanged, and the caller must tolerate duplicate items.
   */
  positionOf?: (item: Item) => Position;
  /** If true, a 404 for the first page means that the list is empty. Otherwise a 404 is an error. */
  mayBeUnknown?: boolean;
  /**
   * Returns the number of the block that an item belongs to. Later requests then avoid mirrors that lack that block.
   */
  blockOf?: (item: Item) => bigint | null;
}

interface Page<Item> {
  next: string | null;
  items: Item[];
}

export const errorSchema = z.object({
  _status: z.object({
    messages: z.array(z.object({ message: z.string(), detail: z.string().nullish(), data: z.string().nullish() })),
  }),
});

const linksSchema = z.object({ links: z.object({ next: z.string().nullable() }) });

function pathOf({ route, id, query = {} }: Endpoint): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : [value].flat().map((item) => `${name}=${encodeURIComponent(item.toString())}`),
  );
  const path = route.replace(/\{\w+\}/, encodeURIComponent(id?.toString() ?? ''));
  return pairs.length > 0 ? `${path}?${pairs.join('&')}` : path;
}

/** Returns the template of a path, such as `accounts/{id}`. Every segment that is not a lower-case word is an id. */
function routeOf(path: string): string {
  const [segments = ''] = path.split('?');
  return segments
    .split('/')
    .map((segment) => (/^[a-z]+$/.test(segment) ? segment : '{id}'))
    .join('/');
}

const refusedQuery = (reason: string): Error => new UnavailableError('mirror node', `it refused a query: ${reason}`);

type Parsed<T> = { value: T | null } | { refusal: string };

function parseResponse<T>({ status, body }: MirrorResponse, read: (json: unknown) => T): Parsed<T> {
  const json = parseMirrorJson(body);
  if (status < 300) return { value: read(json) };
  // Throws unless the body is in the mirror node's error format. A 404 in any other format comes from a proxy, and does
  // not mean that the record is missing.
  const { messages } = errorSchema.parse(json)._status;
  return status === 404 ? { value: null } : { refusal: messages[0]?.message ?? `HTTP ${status}` };
}

function readPiece<T>(text: string, read: (json: unknown) => T): T {
  try {
    return read(parseMirrorJson(text));
  } catch {
    // Don't attach the parse error as the cause, because its message quotes the response text.
    throw new UnavailableError('mirror node', 'its answer could not be read');
  }
}

/** Wraps a transport so that it rejects with `limit.refusal()` after `limit.left` requests. */
export function limitCalls(transport: MirrorTransport, limit: { left: number; refusal: () => Error }): MirrorTransport {
  return {
    request: (request, read, blocksIn) =>
      limit.left-- > 0 ? transport.request(request, read, blocksIn) : Promise.reject(limit.refusal()),
    pinned: () => limitCalls(transport.pinned(), limit),
    shown: (blockNumber) => transport.shown(blockNumber),
  };
}

/** Sends requests for mirror node endpoints, and parses the responses into validated records. */
export class MirrorReader {
  constructor(
    readonly transport: MirrorTransport,
    readonly scope: MirrorScope = {},
  ) {}

  /**
   * Fetches one record. Returns null if the mirror node responds with 404. Pass `blocksIn` if the record refers to
   * blocks, so that later reads avoid mirrors that lack those blocks.
   */
  one<T>(endpoint: Endpoint, schema: z.ZodType<T>, blocksIn?: BlocksIn<T>): Promise<T | null> {
    const request = { route: endpoint.route, path: pathOf(endpoint), isHead: endpoint.isHead };
    return this.#request(request, (response) => parseResponse(response, (json) => check(schema, json)), blocksIn);
  }

  /** Yields the pages of a list. There is no page limit here, so the caller must set one. */
  async *pages<T>(
    endpoint: Endpoint,
    { member, item, positionOf, mayBeUnknown, blockOf }: List<T>,
  ): AsyncGenerator<T[]> {
    const { route } = endpoint;
    const items = listOf(item);
    const cursor = positionOf && new PageCursor(endpoint.query ?? {}, positionOf);
    const read = (json: unknown): Page<T> => ({
      next: check(linksSchema, json).links.next,
      items: check(items, (json as Record<string, unknown>)[member]),
    });
    const readInParts = async (parts: AsyncIterable<string>): Promise<Parsed<Page<T>>> => {
      const splitter = new ListSplitter(member);
      const found: T[] = [];
      // Parse with zod directly. `check` may compile the schema first, which would block the event loop for too long.
      for await (const part of parts) found.push(...items.parse(parseMirrorJson(splitter.add(part))));
      return { value: { ...read(parseMirrorJson(splitter.rest)), items: found } };
    };
    const blocksIn = blockOf && ((page: Page<T>) => page.items.map(blockOf));
    let path = pathOf(endpoint);
    for (let first = true; ; first = false) {
      const page = await this.#request(
        { route, path, inParts: true },
        (response) => (response.parts ? readInParts(response.parts) : parseResponse(response, read)),
        blocksIn,
      );
      if (!page && first && mayBeUnknown) return;
      if (!page) throw new UnavailableError('mirror node', `it does not serve ${route}`);
      yield cursor?.take(page.items) ?? page.items;
      // Keep going after a short or empty page, because some mirror nodes scan only a limited number of days per page.
      if (page.next === null || cursor?.advance(page.next) === false) return;
      // Use only the query string of the `next` link, so that a link cannot send us to another host or path.
      path = pathOf({ ...endpoint, query: cursor?.query }) + (cursor ? '' : `?${page.next.split('?')[1] ?? ''}`);
    }
  }

  /**
   * Fetches a record whose `member` array may be too long to parse at once. The array's items are passed to `take` in
   * batches, and the record's other fields are returned. Returns null if the mirror node responds with 404.
   */
  async withLongList<Rest, Item>(
    endpoint: Endpoint,
    { member, item, rest }: { member: string; item: z.ZodType<Item>; rest: z.ZodType<Rest> },
    take: (items: Item[]) => void,
  ): Promise<Rest | null> {
    const list = listOf(item);
    const read = (json: unknown): { rest: Rest; items: Item[] } => ({
      rest: rest.parse(json),
      items: check(list, (json as Record<string, unknown>)[member]),
    });
    const request = { route: endpoint.route, path: pathOf(endpoint), inParts: true };
    let answer = await this.#request(request, (response) => {
      const { parts } = response;
      return parts ? { value: parts } : parseResponse<ReturnType<typeof read> | AsyncIterable<string>>(response, read);
    });
    if (answer === null) return null;
    if (Symbol.asyncIterator in answer) {
      const splitter = new ListSplitter(member);
      for await (const part of answer) take(readPiece(splitter.add(part), (json) => check(list, json)));
      answer = readPiece(splitter.rest, read);
    }
    take(answer.items);
    return answer.rest;
  }

  post<T>({ route, body }: { route: string; body: string }, read: (response: MirrorResponse) => T): Promise<T> {
    return this.transport.request({ ...this.scope, route, path: route, body }, read);
  }

  /** Fetches a response as text. Rejects unless it is JSON, and is a success, a 404 or the answer to a POST. */
  async text(path: string, body?: string): Promise<MirrorResponse> {
    const request = { ...this.scope, route: routeOf(path), path, body };
    const { response, parsed } = await this.transport.request(request, ({ status, body }) => ({
      response: { status, body },
      parsed: parseResponse({ status, body }, () => true),
    }));
    if (body === undefined && 'refusal' in parsed) throw refusedQuery(parsed.refusal);
    return response;
  }

  async #request<T>(request: MirrorRequest, parse: Read<Parsed<T>>, blocksIn?: BlocksIn<T>): Promise<T | null> {
    const answer = await this.transport.request({ ...this.scope, ...request }, parse, (parsed) =>
      blocksIn && 'value' in parsed && parsed.value !== null ? blocksIn(parsed.value) : [],
    );
    if ('refusal' in answer) throw refusedQuery(answer.refusal);
    return answer.value;
  }
}
