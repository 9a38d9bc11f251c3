// This folder is the HTTP layer of the mirror's REST API. The router matches a request to one of the routes defined in
// the parent folder, which read the ledger through a `View`. `Query` parses query parameters, `page.ts` paginates
// lists, `MirrorError` formats errors, and `Cdn` optionally caches responses.

import type { IncomingMessage } from 'node:http';
import { gzipSync } from 'node:zlib';
import { stringify } from 'lossless-json';
import { found, MirrorError } from './mirror-error.js';
import { Query } from './query.js';
import { ROUTES } from '../routes.js';
import type { MirrorRequest, Overlay, Route } from '../view.js';

const MAX_BODY_BYTES = 1024 * 1024;
const PREFLIGHT_MAX_AGE_SECONDS = 1800;

const PATTERNS = ROUTES.map((route) => ({
  route,
  pattern: new RegExp(`^/api/v1${route.path.replaceAll('*', '([^/]+)')}/?$`),
}));

export type Request = Pick<IncomingMessage, 'url' | 'method' | 'headers'> & (AsyncIterable<Buffer> | Iterable<Buffer>);

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  body: Buffer;
}

export function errorAnswer({ status, body }: MirrorError): Answer {
  return { status, body: Buffer.from(JSON.stringify(body)) };
}

/**
 * Routes a request and returns the response. Never rejects: any error becomes a response in the mirror's error format.
 */
export async function answer(
  request: Request,
  context: Pick<MirrorRequest, 'view' | 'scheduler' | 'nodes' | 'development'>,
  overlay?: Overlay,
): Promise<Answer> {
  try {
    const url = new URL(`http://mirror${request.url ?? ''}`);
    const { path } = found(PATTERNS.find((candidate) => candidate.pattern.test(url.pathname))).route;
    // One path can have a route for each HTTP method.
    const candidates = PATTERNS.filter(({ route }) => route.path === path);
    const methods = candidates.map(({ route }) => route.method ?? 'GET');
    if (request.method === 'OPTIONS') return preflightAnswer(request, methods);
    const match = candidates[methods.findIndex((method) => method === request.method)];
    if (!match) throw new MirrorError(405, 'Method Not Allowed');
    const { route, pattern } = match;
    if (route.gzip && !request.headers['accept-encoding']?.includes('gzip')) {
      throw new MirrorError(406, 'Not Acceptable', { detail: 'Accept-Encoding: gzip header is required' });
    }
    const query = new Query(url, route.parameters);
    const parts = pattern.exec(url.pathname)?.slice(1) ?? [];
    const bytes = route.method ? await readBody(request, route) : Buffer.alloc(0);
    const routed = { ...context, query, parts, bytes, body: bytes.toString() };
    const json = overlay ? await overlay.answer(route, routed, url) : await route.answer(routed);
    const body = Buffer.from(stringify(json) ?? '');
    if (!route.gzip) return { status: 200, body };
    return { status: 200, headers: { 'content-encoding': 'gzip' }, body: gzipSync(body, { level: 1 }) };
  } catch (error) {
    return errorAnswer(
      error instanceof MirrorError ? error : new MirrorError(500, 'FAIL_INVALID', { detail: String(error) }),
    );
  }
}

/** Answers the request with which a browser asks whether a page from another origin may call a route. Any page may. */
function preflightAnswer({ headers }: Request, methods: string[]): Answer {
  return {
    status: 200,
    headers: {
      'access-control-allow-headers': headers['access-control-request-headers'] ?? 'content-type',
      'access-control-allow-methods': methods.join(', '),
      'access-control-max-age': String(PREFLIGHT_MAX_AGE_SECONDS),
    },
    body: Buffer.alloc(0),
  };
}

async function readBody(request: Request, { protobuf }: Route): Promise<Buffer> {
  const mediaType = protobuf ? /application\/(x-)?protobuf/ : /application\/json/;
  if (!mediaType.test(request.headers['content-type'] ?? '')) throw new MirrorError(415, 'Unsupported Media Type');
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    if ((size += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new MirrorError(413, 'Payload Too Large');
  return Buffer.concat(chunks);
}
