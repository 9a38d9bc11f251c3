import { isIPv6 } from 'node:net';
import type { Command } from 'commander';
import { request } from 'undici';
import type { ZodType } from 'zod';
import { ConfigError } from '../../config/config-error.js';
import { resolveSecretFiles } from '../../config/env/secret-files.js';
import { format } from '../../config/values/formats.js';
import { parseIp } from '../../config/values/ip.js';
import { FILE_NOTES, givenSettings, withFileLocations, type Environment } from '../../config/load-config.js';
import { adminSettings } from '../../config/settings/admin.js';
import { serverSettings } from '../../config/settings/server.js';
import { CommandFailure } from '../exit.js';
import { readCommandSettings } from '../read-command-settings.js';
import { escapeControlCharacters } from './escape-control-characters.js';

const TIMEOUT_MS = 60_000;
const NO_KEY =
  'ADMIN_API_KEY is not set: put it in .env or the environment. A relay on its devnet prints its key at start';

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
      result.error.issues.map(({ message }) => `${name} ${message}`),
      settings,
    ),
  );
}

function localUrl(settings: Environment): string {
  const { SERVER_HOST: given = '0.0.0.0', SERVER_PORT } = givenSettings(settings);
  const port = parseSetting('SERVER_PORT', serverSettings.shape.SERVER_PORT, SERVER_PORT, settings);
  if (port === 0) throw new ConfigError(['SERVER_PORT is 0, so the port is not known: give --url']);
  const host = parseIp(given)?.range() === 'unspecified' ? '127.0.0.1' : given;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/**
 * An HTTP client for a running relay's admin API. It validates only ADMIN_API_KEY and the relay's address, so it works
 * on a machine that does not have the rest of the relay's configuration.
 */
export class AdminClient {
  readonly #url: string;
  readonly #key: string;

  constructor(command: Command) {
    const settings = readCommandSettings(command);
    const { problems = [] } = settings[FILE_NOTES] ?? {};
    if (problems.length > 0) throw new ConfigError(problems);
    const secretFiles = resolveSecretFiles(givenSettings(settings));
    const keyFileProblems = secretFiles.problems.filter((problem) => problem.startsWith('ADMIN_API_KEY_FILE'));
    if (keyFileProblems.length > 0) throw new ConfigError(withFileLocations(keyFileProblems, settings));
    const key = parseSetting(
      'ADMIN_API_KEY',
      adminSettings.shape.ADMIN_API_KEY,
      givenSettings(settings).ADMIN_API_KEY,
      settings,
    );
    if (key === undefined) throw new ConfigError([NO_KEY]);
    const { url } = command.optsWithGlobals<{ url?: string }>();
    this.#key = key;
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
      const hint = status === 404 ? '; a relay has one only if it was started with ADMIN_API_KEY' : '';
      throw new CommandFailure(`${this.#url} has no admin API (HTTP ${status})${hint}`);
    }
    if (status === 401) throw new ConfigError([`ADMIN_API_KEY is not the key of the relay at ${this.#url}`]);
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
    try {
      const response = await request(`${this.#url}/admin/${path.map(encodeURIComponent).join('/')}`, {
        method,
        query: Object.fromEntries(Object.entries(query).filter(([, value]) => value !== undefined)),
        headers: { authorization: `Bearer ${this.#key}`, accept: 'application/json' },
        body: typeof body === 'object' ? JSON.stringify(body) : body,
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      return { status: response.statusCode, text: await response.body.text() };
    } catch (error) {
      const { code, name } = error as { code?: unknown; name: string };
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
