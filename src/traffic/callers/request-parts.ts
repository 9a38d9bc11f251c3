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

const present = (value: string | undefined): string | undefined => (value === '' ? undefined : value);

/** An identity that nobody has signed. */
export function namedIdentity(request: IncomingMessage, { place, name }: IdentitySource): string | undefined {
  return present(READERS[place]?.(request, name)?.trim());
}

export function bearerToken({ headers: { authorization } }: IncomingMessage): string | undefined {
  return authorization === undefined ? undefined : /^bearer +(\S.*)$/i.exec(authorization)?.[1];
}

/** A key in X-Api-Key, in ?api-key= or after /key/. The place that names an identity is not read as a key. */
export function shownApiKey(request: IncomingMessage, { place, name }: IdentitySource): string | undefined {
  const inHeader = place === 'header' && name === 'x-api-key' ? undefined : present(header(request, 'x-api-key'));
  if (inHeader !== undefined || !request.url?.includes('key')) return inHeader;

  const inQuery = place === 'query' && name === 'api-key' ? undefined : present(query(request, 'api-key'));
  const segments = pathOf(request);
  return inQuery ?? (segments.includes('key') ? segments[segments.indexOf('key') + 1] : undefined);
}
