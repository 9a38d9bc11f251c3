import * as z from 'zod';
import { UnavailableError } from '../../rpc/errors.js';
import { check, listOf } from './check.js';
import { ListSplitter } from './list-splitter.js';
import { PageCursor, type Position, type Query } from './page-cursor.js';
import { parseMirrorJson } from './parse-mirror-json.js';
import type { MirrorRequest, MirrorResponse, MirrorScope, MirrorTransport, Read } from './transport.js';

export interface Endpoint {
  /** Such as `accounts/{id}`. */
  route: string;
  /** Fills the route's one placeholder. */
  id?: string | bigint;
  query?: Query;
}

interface List<Item> {
  /** The member of a page under which the items stand. */
  member: string;
  item: z.ZodType<Item>;
  /** Without it the mirror's links are followed as they are, and the caller must bear an item that comes twice. */
  positionOf?: (item: Item) => Position;
  /** Whether a 404 for the first page says that the list is empty. Otherwise it is a failure. */
  mayBeUnknown?: boolean;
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

type Verdict<T> = { value: T | null } | { refusal: string };

function verdictOf<T>({ status, body }: MirrorResponse, read: (json: unknown) => T): Verdict<T> {
  const json = parseMirrorJson(body);
  if (status < 300) return { value: read(json) };
  // A 404 in any other shape comes from a proxy, and says nothing about the ledger.
  const { messages } = errorSchema.parse(json)._status;
  return status === 404 ? { value: null } : { refusal: messages[0]?.message ?? `HTTP ${status}` };
}

function readPiece<T>(text: string, read: (json: unknown) => T): T {
  try {
    return read(parseMirrorJson(text));
  } catch {
    // Without its cause, which quotes the text.
    throw new UnavailableError('mirror node', 'its answer could not be read');
  }
}

export function limitCalls(transport: MirrorTransport, limit: { left: number; refusal: () => Error }): MirrorTransport {
  return {
    request: (request, read) => (limit.left-- > 0 ? transport.request(request, read) : Promise.reject(limit.refusal())),
    pinned: () => limitCalls(transport.pinned(), limit),
    shown: (blockNumber) => transport.shown(blockNumber),
  };
}

/** Turns endpoints into requests, and answers into checked records. */
export class MirrorReader {
  constructor(
    readonly transport: MirrorTransport,
    readonly scope: MirrorScope = {},
  ) {}

  /** Null when the mirror does not know it. */
  one<T>(endpoint: Endpoint, schema: z.ZodType<T>): Promise<T | null> {
    const request = { route: endpoint.route, path: pathOf(endpoint) };
    return this.#ask(request, (response) => verdictOf(response, (json) => check(schema, json)));
  }

  /** The pages of a list. The caller bounds how many it takes. */
  async *pages<T>(endpoint: Endpoint, { member, item, positionOf, mayBeUnknown }: List<T>): AsyncGenerator<T[]> {
    const { route } = endpoint;
    const items = listOf(item);
    const cursor = positionOf && new PageCursor(endpoint.query ?? {}, positionOf);
    const read = (json: unknown): Page<T> => ({
      next: check(linksSchema, json).links.next,
      items: check(items, (json as Record<string, unknown>)[member]),
    });
    const readInParts = async (parts: AsyncIterable<string>): Promise<Verdict<Page<T>>> => {
      const splitter = new ListSplitter(member);
      const found: T[] = [];
      // Not through `check`, whose compiling would hold other requests up for longer than any part does.
      for await (const part of parts) found.push(...items.parse(parseMirrorJson(splitter.add(part))));
      return { value: { ...read(parseMirrorJson(splitter.rest)), items: found } };
    };
    let path = pathOf(endpoint);
    for (let first = true; ; first = false) {
      const page = await this.#ask({ route, path, inParts: true }, (response) =>
        response.parts ? readInParts(response.parts) : verdictOf(response, read),
      );
      if (!page && first && mayBeUnknown) return;
      if (!page) throw new UnavailableError('mirror node', `it does not serve ${route}`);
      yield cursor?.take(page.items) ?? page.items;
      // A short or empty page is not the end: some mirrors scan only so many days for each page.
      if (page.next === null || cursor?.advance(page.next) === false) return;
      // Only a link's query is taken, so that it cannot lead to another host or path.
      path = pathOf({ ...endpoint, query: cursor?.query }) + (cursor ? '' : `?${page.next.split('?')[1] ?? ''}`);
    }
  }

  /**
   * A record with a list under `member` that may be too long to parse at once. The items go to `take`, a few at a time,
   * and the rest is given at the end. Null when the mirror does not know it.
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
    let answer = await this.#ask(request, (response) => {
      const { parts } = response;
      return parts ? { value: parts } : verdictOf<ReturnType<typeof read> | AsyncIterable<string>>(response, read);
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

  async #ask<T>(request: MirrorRequest, judge: Read<Verdict<T>>): Promise<T | null> {
    const answer = await this.transport.request({ ...this.scope, ...request }, judge);
    if ('refusal' in answer) throw new UnavailableError('mirror node', `it refused a query: ${answer.refusal}`);
    return answer.value;
  }
}
