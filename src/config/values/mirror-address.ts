import { unescape } from 'node:querystring';
import * as z from 'zod';
import { format, integer } from './formats.js';
import { publishedRate } from '../networks.js';
import type { Format } from '../setting.js';

/**
 * A mirror node's parsed URL and options. Only `origin` is safe to log or display, because providers put API keys in
 * paths, query strings and headers.
 */
export interface MirrorAddress {
  origin: string;
  /** The path prefix of every request. It ends in `/api/v1/`. */
  basePath: string;
  /** The query string to add to every request, without the `?`. Empty if there is none. */
  query: string;
  /** The authentication headers for this mirror, keyed by lower-case header name. */
  headers: Record<string, string>;
  /** The mirror's relative share of requests. With 0, it is only used when the others are unhealthy or busy. */
  weight: number;
  /** The maximum number of requests per second to send to this mirror. Undefined means no limit. */
  rate?: number;
}

export const headerValue = format('printable ASCII text', (value) => (/^[ -~]+$/.test(value) ? value : undefined));

const options = z.object({
  weight: integer(0, 1000).default(1),
  rate: integer(1, 100_000).optional(),
  authorization: headerValue.optional(),
  'x-api-key': headerValue.optional(),
});

/** Returns the parsed address, or an error message. The message never quotes the input, which may hold credentials. */
function readAddress(text: string): MirrorAddress | string {
  const [location = '', ...parts] = text.split(';').map((part) => part.trim());
  // Reject spaces and #. `URL` would parse a second URL after a space as part of the path, and anything after a # would
  // be silently lost.
  const url = /^https?:\/\/[^\s#]+$/i.test(location) ? URL.parse(location) : null;
  if (!url) return 'must be an http or https URL, with any options after semicolons: https://host;weight=2';

  const given: Record<string, string> = {};
  for (const part of parts.filter((option) => option !== '')) {
    const [, key = '', value = ''] = /^([^=]*?)\s*=\s*(.*)$/s.exec(part) ?? [];
    const name = key.toLowerCase();
    if (!Object.hasOwn(options.shape, name)) {
      return `has an option other than ${Object.keys(options.shape).join('=, ')}=`;
    }
    if (name in given) return `has ${name} twice`;
    given[name] = value;
  }
  const { data, error } = options.safeParse(given);
  if (error) return error.issues.map(({ path, message }) => `option ${String(path[0])} ${message}`).join(', and ');

  const { weight, rate = publishedRate(url.hostname), ...headers } = data;
  if (url.username !== '' || url.password !== '') {
    if (headers.authorization !== undefined) return 'has both a user name and an authorization option';
    headers.authorization = `Basic ${Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64')}`;
  }
  const basePath = `${url.pathname.replace(/(\/api\/v1)?\/*$/, '')}/api/v1/`;
  return { origin: url.origin, basePath, query: url.search.slice(1), headers, weight, rate };
}

/** Parses a mirror URL followed by options, such as `https://host/prefix;weight=2;rate=50;x-api-key=abc`. */
export const mirrorAddress: Format<MirrorAddress> = z.string().transform((text, context) => {
  const address = readAddress(text);
  if (typeof address !== 'string') return address;
  context.addIssue({ code: 'custom', message: address });
  return z.NEVER;
});
