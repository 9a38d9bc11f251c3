import { unescape } from 'node:querystring';
import * as z from 'zod';
import { format, integer } from './formats.js';
import { publishedRate } from '../networks.js';
import type { Format } from '../setting.js';

/** Providers put keys in paths, queries and headers, so only `origin` may be shown. */
export interface MirrorAddress {
  origin: string;
  /** Ends in `/api/v1/`. */
  basePath: string;
  /** Added to every request. Without `?`, and empty if there is none. */
  query: string;
  /** Its own credentials, by header name in lower case. */
  headers: Record<string, string>;
  /** 0 makes it a standby. */
  weight: number;
  /** Requests a second. */
  rate?: number;
}

export const headerValue = format('printable ASCII text', (value) => (/^[ -~]+$/.test(value) ? value : undefined));

const options = z.object({
  weight: integer(0, 1000).default(1),
  rate: integer(1, 100_000).optional(),
  authorization: headerValue.optional(),
  'x-api-key': headerValue.optional(),
});

/** The address, or what is wrong with the text, in words that repeat none of it. */
function readAddress(text: string): MirrorAddress | string {
  const [location = '', ...parts] = text.split(';').map((part) => part.trim());
  // URL would take a second URL after a space for a path, and drop whatever follows a #.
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

/** A URL and its options, such as `https://host/prefix;weight=2;rate=50;x-api-key=abc`. */
export const mirrorAddress: Format<MirrorAddress> = z.string().transform((text, context) => {
  const address = readAddress(text);
  if (typeof address !== 'string') return address;
  context.addIssue({ code: 'custom', message: address });
  return z.NEVER;
});
