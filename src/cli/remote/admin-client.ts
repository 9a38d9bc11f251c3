import { isIPv6 } from 'node:net';
import type { Command } from 'commander';
import { request } from 'undici';
import type { ZodType } from 'zod';
import { ConfigError } from '../../config/config-error.js';
import { resolveSecretFiles } from '../../config/env/secret-files.js';
import type { NamedAdminKey } from '../../config/values/admin-keys.js';
import { format } from '../../config/values/formats.js';
import { parseIp } from '../../config/values/ip.js';
import { FILE_NOTES, givenSettings, withFileLocations, type Environment } from '../../config/load-config.js';
import { adminSettings } from '../../config/settings/admin.js';
import { serverSettings } from '../../config/settings/server.js';
import { CommandFailure } from '../exit.js';
import { readCommandSettings } from '../read-command-settings.js';
import { escapeControlCharacters } from './escape-control-characters.js';
import { keyToSend } from './key-to-send.js';

const TIMEOUT_MS = 60_000;
/** The errors that can occur after the relay has received the request. */
const ANSWER_LOST = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE', 'TimeoutError']);

const relayUrl = format('an http or https URL without a password or query, such as http://127.0.0.1:7546', (text) => {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const plain = url && /^https?:$/.test(url.protocol) && url.username + url.password + url.search === '';
  return plain ? url.origin + url.pathname.replace(/(\/admin)?\/*$/, '') : undefined;
});

interface RequestOptions {
  query?: Record<string, string | number | boolean | undefined>;
  /** The request body. A string is sent unchanged, and an object is sent as JSON. */
  body?: string | object;
}

function parseSetting<T>(name: string, as: ZodType<T>, text: unknown, settings: Environment): T {
  const result = as.safeParse(text);
  if (result.success) return result.data;
  throw new ConfigError(
    withFileLocations(
      result.error.issues.map(
        ({ path, message }) => `${name}${typeof path[0] === 'number' ? `, item ${path[0] + 1},` : ''} ${message}`,
      ),
      settings,
    ),
  );
}

/** Parses a secret setting, which may be given as `<name>_FILE`. Ignores problems with the files of other secrets. */
function readSecret<T>(name: string, as: ZodType<T>, settings: Environment): T {
  const resolved = resolveSecretFiles(givenSettings(settings));
  const problems = resolved.problems.filter((problem) => problem.startsWith(`${name}_FILE`));
  if (problems.length > 0) throw new ConfigError(withFileLocations(problems, settings));
  return parseSetting(name, as, resolved.settings[name], settings);
}

function localUrl(settings: Environment): string {
  const { SERVER_HOST: given = '0.0.0.0', SERVER_PORT } = givenSettings(settings);
  const port = parseSetting('SERVER_PORT', serverSettings.shape.SERVER_PORT, SERVER_PORT, settings);
  if (port === 0) throw new ConfigError(['SERVER_PORT is 0, so the port is not known: give --url']);
  const host = parseIp(given)?.range() === 'unspecified' ? '127.0.0.1' : given;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/**
 * An HTTP client for a running relay's admin API. It validates only the admin keys and the relay's address, so it works
 * on a machine that does not have the rest of the relay's configuration.
 */
export class AdminClient {
  readonly #url: string;
  readonly #ownKey: string | undefined;
  /** The value of ADMIN_API_KEYS. It is read only if ADMIN_API_KEY is not set. */
  readonly #namedKeys: NamedAdminKey[];

  constructor(command: Command) {
    const settings = readCommandSettings(command);
    const { problems = [] } = settings[FILE_NOTES] ?? {};
    if (problems.length > 0) throw new ConfigError(problems);
    const { ADMIN_API_KEY, ADMIN_API_KEYS } = adminSettings.shape;
    this.#ownKey = readSecret('ADMIN_API_KEY', ADMIN_API_KEY, settings);
    this.#namedKeys = this.#ownKey ? [] : (readSecret('ADMIN_API_KEYS', ADMIN_API_KEYS, settings) ?? []);
    const { url } = command.optsWithGlobals<{ url?: string }>();
    this.#url = url === undefined ? localUrl(settings) : parseSetting('--url', relayUrl, url, settings);
  }

  /**
   * Sends a request to `/admin/<path>` and returns the parsed response. Throws a ConfigError if the relay rejects the
   * request as invalid, and a CommandFailure if a retry might help.
   */
  async send<Answer>(method: string, path: string[], options: RequestOptions = {}): Promise<Answer> {
    const { status, text } = await this.#request(method, path, options);
    const answer = readAnswer(text);
    if (answer && status < 300) return answer as Answer;

    if (typeof answer?.error !== 'string') {
      const hint =
        status === 404 ? '; a relay has one only if it was started with ADMIN_API_KEY or ADMIN_API_KEYS' : '';
      throw new CommandFailure(`${this.#url} has no admin API (HTTP ${status})${hint}`);
    }
    if (status === 401) {
      const sent = this.#ownKey ? 'ADMIN_API_KEY is not the key' : 'the key from ADMIN_API_KEYS is not a key';
      throw new ConfigError([`${sent} of the relay at ${this.#url}`]);
    }
    const problem = escapeControlCharacters(answer.error.replace(/^the (body|query|request): /, ''));
    throw status < 500 && status !== 429 ? new ConfigError([problem]) : new CommandFailure(problem);
  }

  async #request(
    method: string,
    path: string[],
    { query = {}, body }: RequestOptions,
  ): Promise<{ status: number; text: string }> {
    // Reject empty, `.` and `..` segments, which would make the URL resolve to a different route.
    if (path.some((part) => /^\.{0,2}$/.test(part))) throw new ConfigError(['an id or value cannot be empty, . or ..']);
    const key = this.#ownKey ?? keyToSend(this.#namedKeys, { isChange: method !== 'GET' });
    try {
      const response = await request(`${this.#url}/admin/${path.map(encodeURIComponent).join('/')}`, {
        method,
        query: Object.fromEntries(Object.entries(query).filter(([, value]) => value !== undefined)),
        headers: { authorization: `Bearer ${key}`, accept: 'application/json' },
        body: typeof body === 'object' ? JSON.stringify(body) : body,
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      return { status: response.statusCode, text: await response.body.text() };
    } catch (error) {
      const { code, name } = error as { code?: unknown; name: string };
      if (method !== 'GET' && ANSWER_LOST.has(typeof code === 'string' ? code : name)) {
        throw new CommandFailure(
          `the answer from ${this.#url} was lost, so the change may have been made; "hbar-relay audit" shows whether it was`,
        );
      }
      throw new CommandFailure(
        `no answer from ${this.#url} (${typeof code === 'string' ? code : name}); is the relay running there? --url names another`,
      );
    }
  }
}

function readAnswer(text: string): { error?: unknown } | undefined {
  try {
    const answer: unknown = JSON.parse(text);
    return typeof answer === 'object' && answer !== null ? answer : undefined;
  } catch {
    return undefined;
  }
}
