import * as z from 'zod';
import { duration } from '../values/duration.js';
import { flag, format, integer, ipRange, list, oneOf, readJson, text } from '../values/formats.js';
import type { IpRange } from '../values/ip.js';
import { BUILT_IN_TIERS, limitsSchema, type Tiers } from '../keys/keys-limits.js';
import { setting } from '../setting.js';

/** The part of a request that identifies its caller for rate limiting. */
export interface IdentitySource {
  place: 'ip' | 'header' | 'cookie' | 'query' | 'path' | 'jwt';
  /**
   * The name of the header, cookie, query parameter or JWT claim. For `path`, it is the number of a path segment, or
   * empty to use the whole path.
   */
  name: string;
}

const HEADER_NAME = /^[\w-]+$/;

const IDENTITY_NAMES: Record<IdentitySource['place'], RegExp> = {
  ip: /^$/,
  header: HEADER_NAME,
  cookie: /^[^\s;=]+$/,
  query: /^[^\s&=]+$/,
  path: /^([1-9]\d?)?$/,
  jwt: /^\S+$/,
};

const identitySource = format<IdentitySource>(
  'ip, header:NAME, cookie:NAME, query:NAME, path, path:SEGMENT_NUMBER or jwt:CLAIM',
  (value) => {
    const [, word = '', name = ''] = /^(\w+)(?:\s*:\s*(.+))?$/.exec(value) ?? [];
    const place = word.toLowerCase() as IdentitySource['place'];
    if (!Object.hasOwn(IDENTITY_NAMES, place) || !IDENTITY_NAMES[place].test(name)) return undefined;
    return { place, name: place === 'header' ? name.toLowerCase() : name };
  },
);

const trustedProxies = format<number | IpRange[]>(
  'a list of addresses and CIDR ranges, or a number of proxies from 0 to 16',
  (value) => integer(0, 16).safeParse(value).data ?? list(ipRange).safeParse(value).data,
);

const tiers = format<Tiers>(
  'JSON such as {"GOLD":{"ratePerSecond":100,"burst":400}}, with each tier once and positive numbers for ratePerSecond, burst, unitsPerMinute, unitsPerHour or unitsPerDay',
  (value) => {
    const json = readJson(value, { fractionsAsText: true });
    const { data } = z.record(z.string().regex(/^[\w-]{1,64}$/), limitsSchema).safeParse(json);
    if (!data) return undefined;
    const given = new Map(Object.entries(data).map(([name, limits]) => [name.toUpperCase(), limits]));
    return given.size === Object.keys(data).length ? new Map([...BUILT_IN_TIERS, ...given]) : undefined;
  },
);

const errorCode = format('-32005 or -32605', (value) => [-32005, -32605].find((code) => String(code) === value));

const jwksUrl = format('an http or https URL without a user or password', (value) => {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  return url && /^https?:$/.test(url.protocol) && url.username + url.password === '' ? url : undefined;
});

export const trafficSettings = {
  title: 'Request limits',
  shape: {
    RATE_LIMIT_DISABLED: setting(flag, {
      default: 'false',
      derivedDefault: 'false; true on the devnet until a request-limit setting is given',
      description: 'Turn request limits off, those of API keys too.',
    }),
    LIMIT_DURATION: setting(duration(1), { default: '60s', description: 'The length of a window.' }),
    TIER_1_RATE_LIMIT: setting(integer(0), {
      default: '100',
      description:
        'How many times one IP may call each tier 1 method in a window. Tier 1 is eth_call, eth_sendRawTransaction and the debug_trace methods.',
    }),
    TIER_2_RATE_LIMIT: setting(integer(0), {
      default: '800',
      description: 'How many times one IP may call each of the other eth_ methods in a window.',
    }),
    TIER_3_RATE_LIMIT: setting(integer(0), {
      default: '1600',
      description: 'How many times one IP may call each net_ or web3_ method in a window.',
    }),
    DEFAULT_RATE_LIMIT: setting(integer(0), {
      default: '200',
      description: 'How many times one IP may call each method that has no tier, in a window.',
    }),
    IP_RATE_LIMIT_STORE: setting(text, {
      derivedDefault: 'REDIS if Redis is enabled, else LRU',
      description: "Where calls are counted: LRU, REDIS, or the name of a plugin's store.",
    }),
    RATE_LIMIT_STORE_FAILURE: setting(oneOf('local', 'deny'), {
      default: 'local',
      description:
        'What to do while the store of request counters is down: local lets each replica count on its own, and deny refuses calls.',
    }),
    IP_RATE_LIMIT_ERROR_CODE: setting(errorCode, {
      default: '-32005',
      description:
        'The JSON-RPC error code for a call over its request limit. Ethereum clients retry on -32005; -32605 gives the code and wording of the Hiero relay.',
    }),
    RATE_LIMIT_ALLOWLIST: setting(list(ipRange), {
      default: '[]',
      description: 'Addresses and CIDR ranges that are exempt from request limits.',
    }),
    API_KEY_TIERS: setting(tiers, {
      default: '{}',
      description: 'Named limits for API keys, as JSON. Adds to BASIC, EXTENDED and PRIVILEGED, or replaces them.',
    }),
  },
};

export const callerSettings = {
  title: 'Callers',
  shape: {
    TRUSTED_PROXIES: setting(trustedProxies, {
      default: '[]',
      description:
        "The proxies that are trusted to report the client's IP: their addresses and CIDR ranges, or the number of proxies in front of the relay.",
    }),
    TRUSTED_PROXY_HEADER: setting(
      format('the name of a header', (value) => (HEADER_NAME.test(value) ? value.toLowerCase() : undefined)),
      {
        derivedDefault: 'X-Forwarded-For, or Forwarded in a request without it',
        description:
          "The header in which the trusted proxies report the client's IP. Set it if your proxy does not use X-Forwarded-For.",
      },
    ),
    API_KEY_REQUIRED: setting(flag, { default: 'false', description: 'Refuse callers that have no API key.' }),
    API_KEYS_FILE: setting(text, {
      default: 'api-keys.json',
      description: 'Where API keys and revocations are kept when there is no Redis.',
    }),
    RATE_LIMIT_IDENTITY: setting(identitySource, {
      default: 'ip',
      description:
        'How request limits identify a caller that has no API key: ip, header:NAME, cookie:NAME, query:NAME, path, path:SEGMENT_NUMBER or jwt:CLAIM.',
    }),
    JWT_SECRET: setting(
      format('at least 32 characters', (value) => (value.length >= 32 ? value : undefined)),
      { secret: true, description: 'Verifies HS256, HS384 and HS512 tokens for jwt:CLAIM.' },
    ),
    JWT_JWKS_URL: setting(jwksUrl, {
      secret: (url) => url.replace(/[?#].*/, ''),
      description: 'Where the public keys that verify tokens are published, in place of JWT_SECRET.',
    }),
    JWT_ISSUER: setting(text, { description: 'The iss that a token must have.' }),
    JWT_AUDIENCE: setting(text, { description: 'The aud that a token must have.' }),
  },
};
