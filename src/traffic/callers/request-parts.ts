import type { IncomingMessage } from 'node:http';
import { unescape } from 'node:querystring';
import type { IdentitySource } from '../../config/settings/traffic.js';

type Reader = (request: IncomingMessage, name: string) => string | undefined;

const pathOf = ({ url = '' }: IncomingMessage): string[] =>
  url
    .replace(/\?.*/s, '')
    .split('/')
    .filter((segment) => segment !== '')
    .map((segment) => unescape(segment));

const header: Reader = ({ headers }, name) => headers[name]?.toString();

const query: Reader = ({ url = '' }, name) => {
  const start = url.indexOf('?');
  return start < 0 ? undefined : (new URLSearchParams(url.slice(start)).get(name) ?? undefined);
};

const cookie: Reader = ({ headers }, name) =>
  headers.cookie
    ?.split(';')
    .map((pair) => pair.trim())
    .find((pair) => pair.startsWith(`${name}=`))
    ?.slice(name.length + 1)
    .replace(/^"(.*)"$/, '$1');

const path: Reader = (request, segment) =>
  segment === '' ? pathOf(request).join('/') : pathOf(request)[Number(segment) - 1];

const READERS: Partial<Record<IdentitySource['place'], Reader>> = { header, query, cookie, path };

const nonEmpty = (value: string | undefined): string | undefined => (value === '' ? undefined : value);

/**
 * Reads the caller's identity from the configured header, query parameter, cookie or path. Unlike a JWT, the value is
 * not signed, so it should be used only if the request came through a trusted proxy.
 */
export function unsignedIdentity(request: IncomingMessage, { place, name }: IdentitySource): string | undefined {
  return nonEmpty(READERS[place]?.(request, name)?.trim());
}

export function bearerToken({ headers: { authorization } }: IncomingMessage): string | undefined {
  return authorization === undefined ? undefined : /^bearer +(\S.*)$/i.exec(authorization)?.[1];
}

/**
 * Reads the API key from the `X-Api-Key` header, the `api-key` query parameter, or the path segment after `/key/`.
 * Skips the header or query parameter if RATE_LIMIT_IDENTITY is set to read a user's identity from it instead.
 */
export function apiKeyOf(request: IncomingMessage, { place, name }: IdentitySource): string | undefined {
  const inHeader = place === 'header' && name === 'x-api-key' ? undefined : nonEmpty(header(request, 'x-api-key'));
  if (inHeader !== undefined || !request.url?.includes('key')) return inHeader;

  const inQuery = place === 'query' && name === 'api-key' ? undefined : nonEmpty(query(request, 'api-key'));
  const segments = pathOf(request);
  return inQuery ?? (segments.includes('key') ? segments[segments.indexOf('key') + 1] : undefined);
}
