import { domainToASCII } from 'node:url';
import { format } from './formats.js';

/** A web origin, such as `https://app.example.com`. In a pattern, `host` and `port` may contain the wildcard `*`. */
export interface Origin {
  scheme: string;
  host: string;
  /** Empty for the scheme's default port. */
  port: string;
}

const ORIGIN = /^([a-z][a-z\d+.-]*):\/\/(\[[\da-f:.]+\]|[^\s/\\:@?#%,[\]]+)(?::(\d{1,5}|\*))?$/;
const DEFAULT_PORTS = new Map([
  ['http', 80],
  ['https', 443],
]);
/** No web page has an origin with one of these schemes, so an entry with one would silently allow nothing. */
const NOT_PAGE_SCHEMES = new Set(['ws', 'wss', 'file']);

/** Parses an origin or a pattern, and normalises it as a browser does. Returns undefined for any other text. */
export function parseOrigin(text: string): Origin | undefined {
  const [, scheme, name, digits = ''] = ORIGIN.exec(text.toLowerCase()) ?? [];
  if (scheme === undefined || name === undefined || Number(digits) > 65_535) return undefined;
  const host = domainToASCII(name);
  if (host === '') return undefined;
  if (digits === '' || digits === '*') return { scheme, host, port: digits };
  return { scheme, host, port: Number(digits) === DEFAULT_PORTS.get(scheme) ? '' : String(Number(digits)) };
}

function readPattern(text: string): string | undefined {
  if (text === '*' || text.toLowerCase() === 'null') return text.toLowerCase();
  const origin = parseOrigin(text.replace(/\/$/, ''));
  if (!origin || NOT_PAGE_SCHEMES.has(origin.scheme)) return undefined;
  const { scheme, host, port } = origin;
  // Allow a wildcard only as a whole first label. A pattern such as `*example.com` would also match `evilexample.com`.
  if (host !== '*' && !/^(?:\*\.)?(?:\[.+\]|[\w-]+(?:\.[\w-]+)*\.?)$/.test(host)) return undefined;
  return `${scheme}://${host}${port && `:${port}`}`;
}

/** Parses one entry of CORS_ALLOWED_ORIGINS into its canonical text. */
export const originPattern = format(
  "a web page's origin without a path, such as https://app.example.com, https://*.example.com or http://localhost:*",
  readPattern,
);
