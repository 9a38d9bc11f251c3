// The parts of `hbar-relay e2e`, which tests an operator's settings. A spec is a JSON file with an HTTP request and the
// expected response. `read-specs.ts` loads the specs, `with-trial-relay.ts` starts a temporary relay on a devnet, and
// this file runs one spec against a relay.

import { stringify } from 'lossless-json';
import { request, type Dispatcher } from 'undici';
import { readJson } from '../../config/values/formats.js';
import { parseJson } from '../../config/files/parse-json.js';
import type { Spec } from './read-specs.js';

const TIMEOUT_MS = 30_000;
const MAX_SHOWN = 200;

function show(value: unknown): string {
  const text = stringify(value) ?? 'nothing';
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text;
}

const mismatch = (path: string, expected: unknown, actual: unknown): string =>
  `${path}: expected ${show(expected)}, got ${show(actual)}`;

const isObjectOrArray = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

function differences(path: string, expected: unknown, actual: unknown): string[] {
  if (!isObjectOrArray(expected) || !isObjectOrArray(actual) || Array.isArray(expected) !== Array.isArray(actual)) {
    return expected === actual ? [] : [mismatch(path, expected, actual)];
  }
  const names = new Set([...Object.keys(expected), ...Object.keys(actual)]);
  return [...names].flatMap((name) => differences(`${path}/${name}`, expected[name], actual[name]));
}

function bodyDifferences({ schema, body }: Spec['out'], text: string): string[] {
  if (!schema && (body === undefined || body === text)) return [];
  const json = readJson(text);
  if (schema) {
    if (schema(json ?? text)) return [];
    const errors = (schema.errors ?? []).map(({ instancePath, message }) => `body${instancePath}: ${message ?? ''}`);
    return [...errors, `body: was ${show(json ?? text)}`];
  }
  if (typeof body === 'string' || json === undefined) return [mismatch('body', body, text)];
  return differences('body', body, parseJson({ text, source: 'body' }));
}

/**
 * Sends the spec's request to the relay at `url`, and returns the differences from the expected response. Only the path
 * and query of the spec's own URL are used, so that a spec cannot send requests to another host.
 */
export async function runSpec(
  spec: Spec,
  { url, dispatcher }: { url: string; dispatcher: Dispatcher },
): Promise<string[]> {
  const { method, header, body } = spec.in;
  const given = Object.entries(header).map(([name, values]): [string, string] => [
    name.toLowerCase(),
    values.join(', '),
  ]);
  try {
    const response = await request(url.replace(/\/$/, '') + spec.in.url.replace(/^https?:\/\/[^/?]+/i, ''), {
      dispatcher,
      method,
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...Object.fromEntries(given) },
      body: typeof body === 'string' ? body : stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = await response.body.text();
    const headerDifferences = Object.entries(spec.out.header).flatMap(([name, values]) => {
      const expected = values.join(', ') || undefined;
      const actual = response.headers[name.toLowerCase()];
      return differences(`header ${name}`, expected, Array.isArray(actual) ? actual.join(', ') : actual);
    });
    return [
      ...differences('status_code', spec.out.status_code, response.statusCode),
      ...headerDifferences,
      ...bodyDifferences(spec.out, text),
    ];
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    return [`no answer: ${message || (code ?? '')}`];
  }
}
