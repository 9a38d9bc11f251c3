import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import type { Context, Middleware } from 'koa';
import { invalidRequest, parseError } from '../../rpc/envelope.js';
import { RpcError } from '../../rpc/errors.js';
import type { Claim } from '../memory-budget.js';

const require = createRequire(import.meta.url);

type Body = string | RpcError;

const nothing = (): Promise<void> => Promise.resolve();

function textOf({ request: { body } }: Context): string {
  const text = Buffer.isBuffer(body) ? body.toString() : '';
  // PowerShell and .NET may put a byte order mark first.
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}

/** To close a connection with bytes unread resets it, and a client that is still sending would lose the refusal. */
function discardRest(request: IncomingMessage): void {
  request.unpipe().resume();
}

/** Made at its first use, since it brings a hundred files with it. Requests would pile up behind an `import()`. */
function createParser(textLimit: number): Middleware {
  const { koaBody } = require('koa-body') as typeof import('koa-body');
  // As text, since ids must keep their digits and a parse error must be a JSON-RPC error. With no encoding it gives
  // the bytes, and spares each request a decoder of its own.
  return koaBody({ json: false, urlencoded: false, textTypes: ['*/*'], textLimit, encoding: '' });
}

/** The bytes of a body count against `claim` while it is being read. */
export function bodyReader(limitBytes: number): (ctx: Context, claim: Claim) => Body | Promise<Body> {
  const tooLarge = (): RpcError => invalidRequest(`request body too large: the limit is ${limitBytes} bytes`, 413);
  let parser: Middleware | undefined;

  async function read(ctx: Context, parse: Middleware): Promise<Body> {
    try {
      await parse(ctx, nothing);
      return textOf(ctx);
    } catch (error) {
      return (error as { status?: number }).status === 413 ? tooLarge() : parseError();
    }
  }

  /** Without `mostBytes` they are counted as they come. */
  async function readCounted(ctx: Context, claim: Claim, mostBytes = 0): Promise<Body> {
    const { req } = ctx;
    let taken = mostBytes;
    const refusal = claim.take(taken);
    if (refusal) return refusal;

    const body = await new Promise<Body>((resolve) => {
      // The parser would wait for ever for the rest of a compressed body.
      const closed = (): void => {
        if (!req.readableEnded) resolve(parseError());
      };
      if (req.destroyed) closed();
      req.once('close', closed);
      void read(ctx, (parser ??= createParser(limitBytes))).then(resolve);
      if (mostBytes > 0) return;
      req.on('data', (chunk: Buffer) => {
        const full = claim.take(chunk.length);
        if (!full) taken += chunk.length;
        else {
          // Only the end of the connection makes the parser let go of what it has.
          req.removeAllListeners('data');
          ctx.set('Connection', 'close');
          resolve(full);
        }
      });
    });
    claim.take(-taken);
    if (body instanceof RpcError) discardRest(req);
    return body;
  }

  return (ctx, claim) => {
    const { req } = ctx;
    const { 'content-length': declared, 'content-encoding': encoding = 'identity' } = req.headers;
    const length = declared === undefined ? undefined : Number(declared);
    if (length !== undefined && length > limitBytes) return tooLarge();
    // Scripts send JSON under any content type, or none.
    req.headers['content-type'] = 'application/json';
    // A few compressed bytes may fill the limit.
    if (encoding !== 'identity') return readCounted(ctx, claim, limitBytes);
    if (req.readableLength !== length) return readCounted(ctx, claim, length);

    // Most bodies come with their headers. To stream one that is already here would be a quarter of a cached read.
    // Without the length, Node.js 26 gives only the first chunk.
    ctx.request.body = req.read(length) as Context['request']['body'];
    req.resume();
    return textOf(ctx);
  };
}
