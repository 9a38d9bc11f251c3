/** A request to the admin API that failed. `status` is the HTTP status, or undefined if no complete answer arrived. */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

export type Query = Record<string, string | number | undefined>;

const TIMEOUT_MS = 15_000;

/** Builds a relative URL from path segments and a query, and escapes both. Empty query values are left out. */
export function pathOf(segments: string[], query: Query = {}): string {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined && value !== '') parameters.set(name, String(value));
  }
  const search = parameters.toString();
  return segments.map(encodeURIComponent).join('/') + (search && `?${search}`);
}

/** A client of the admin API. Paths are relative to `/admin`. */
export class AdminApi {
  // The key is kept only in memory. Even `sessionStorage` is unsafe, because browsers can restore it after the tab has
  // been closed.
  readonly #key: string;

  constructor(key: string) {
    this.#key = key;
  }

  async get<Result>(path: string, headers: Record<string, string> = {}): Promise<Result> {
    return parse(await this.#request(path, { headers }));
  }

  /** Sends a request, and returns the parsed response. An object is sent as JSON, and a string as it is. */
  async send<Result>(method: string, path: string, body?: object | string): Promise<Result> {
    const text = typeof body === 'object' ? JSON.stringify(body) : body;
    return parse(await this.#request(path, { method, body: text }));
  }

  getCsv(path: string): Promise<Blob> {
    return this.#request(path, { headers: { accept: 'text/csv' } });
  }

  async #request(
    path: string,
    init: { method?: string; body?: string; headers?: Record<string, string> },
  ): Promise<Blob> {
    let response: Response;
    let body: Blob;
    try {
      // Build the URL from the page's own path, because a proxy may serve the relay under a path prefix.
      response = await fetch(`${location.pathname.replace(/\/$/, '')}/${path}`, {
        ...init,
        headers: { authorization: `Bearer ${this.#key}`, accept: 'application/json', ...init.headers },
        redirect: 'error',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      body = await response.blob();
    } catch {
      throw new ApiError('the relay does not answer');
    }
    if (response.ok) return body;
    throw new ApiError(errorIn(await body.text()) ?? `HTTP ${response.status}`, response.status);
  }
}

async function parse<Result>(json: Blob): Promise<Result> {
  return JSON.parse(await json.text()) as Result;
}

/** Returns the message in an error response. A proxy's error page is not JSON, and has none. */
function errorIn(text: string): string | undefined {
  try {
    const { error } = JSON.parse(text) as { error?: unknown };
    return typeof error === 'string' ? error : undefined;
  } catch {
    return undefined;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Resolves to undefined if the request fails because the item does not exist. */
export async function unlessMissing<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return undefined;
    throw error;
  }
}
