import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import type { Context, Middleware } from 'koa';
import { invalidRequest, parseError } from '../../rpc/envelope.js';
import { RpcError } from '../../rpc/errors.js';
import type { Claim } from '../memory-budget.js';

const require = createRequire(import.meta.url);

type Body = string | RpcError;

const noop = (): Promise<void> => Promise.resolve();

function textOf({ request: { body } }: Context): string {
  const text = Buffer.isBuffer(body) ? body.toString() : '';
  // Strip the byte order mark that PowerShell and .NET may prepend, because `JSON.parse` rejects it.
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}

/**
 * Reads and discards the rest of a request body. Closing a connection with unread data causes a TCP reset, and a client
 * that is still sending would then never see the error response.
 */
function discardRest(request: IncomingMessage): void {
  request.unpipe().resume();
}

/**
 * Creates the koa-body parser. Called on first use, because koa-body loads about a hundred files. It is loaded with a
 * synchronous `require`, because requests would pile up while an `import()` was pending.
 */
function createParser(textLimit: number): Middleware {
  const { koaBody } = require('koa-body') as typeof import('koa-body');
  // Read the body as text instead of letting koa-body parse the JSON: large numeric ids must keep all their digits, and
  // invalid JSON must produce a JSON-RPC error. An empty `encoding` makes koa-body return a Buffer, which avoids
  // creating a decoder for each request.
  return koaBody({ json: false, urlencoded: false, textTypes: ['*/*'], textLimit, encoding: '' });
}

/**
 * Creates a function that reads a request body of up to `limitBytes`, and returns its text or an error. While the body
 * is being read, its bytes count against `claim`, the request's memory reservation.
 */
export function bodyReader(limitBytes: number): (ctx: Context, claim: Claim) => Body | Promise<Body> {
  const tooLarge = (): RpcError => invalidRequest(`request body too large: the limit is ${limitBytes} bytes`, 413);
  let parser: Middleware | undefined;

  async function read(ctx: Context, parse: Middleware): Promise<Body> {
    try {
      await parse(ctx, noop);
      return textOf(ctx);
    } catch (error) {
      return (error as { status?: number }).status === 413 ? tooLarge() : parseError();
    }
  }

  /**
   * Streams the body while counting it against `claim`, the request's memory reservation. If `maxBytes` is given, that
   * amount is reserved up front. Otherwise each chunk is reserved as it arrives.
   */
  async function readCounted(ctx: Context, claim: Claim, maxBytes = 0): Promise<Body> {
    const { req } = ctx;
    let reservedBytes = maxBytes;
    const refusal = claim.take(reservedBytes);
    if (refusal) return refusal;

    const body = await new Promise<Body>((resolve) => {
      // If the client disconnects partway through a compressed body, the parser never settles, so detect that here.
      const closed = (): void => {
        if (!req.readableEnded) resolve(parseError());
      };
      if (req.destroyed) closed();
      req.once('close', closed);
      void read(ctx, (parser ??= createParser(limitBytes))).then(resolve);
      if (maxBytes > 0) return;
      req.on('data', (chunk: Buffer) => {
        const budgetError = claim.take(chunk.length);
        if (!budgetError) reservedBytes += chunk.length;
        else {
          // Close the connection, because that is the only way to make the parser free the chunks it has buffered.
          req.removeAllListeners('data');
          ctx.set('Connection', 'close');
          resolve(budgetError);
        }
      });
    });
    claim.take(-reservedBytes);
    if (body instanceof RpcError) discardRest(req);
    return body;
  }

  return (ctx, claim) => {
    const { req } = ctx;
    const { 'content-length': declared, 'content-encoding': encoding = 'identity' } = req.headers;
    const length = declared === undefined ? undefined : Number(declared);
    if (length !== undefined && length > limitBytes) return tooLarge();
    // Ignore the declared content type: scripts often send JSON with the wrong type, or with none.
    req.headers['content-type'] = 'application/json';
    // Reserve `limitBytes` of memory for a compressed body, because a few bytes can decompress to that size.
    if (encoding !== 'identity') return readCounted(ctx, claim, limitBytes);
    if (req.readableLength !== length) return readCounted(ctx, claim, length);

    // Fast path: the whole body has already arrived, as it usually does, so skip the streaming parser. The parser would
    // take a quarter of the time of a request that is answered from the cache. Pass the length to `read`, because
    // Node.js 26 otherwise returns only the first chunk.
    ctx.request.body = req.read(length) as Context['request']['body'];
    req.resume();
    return textOf(ctx);
  };
}
