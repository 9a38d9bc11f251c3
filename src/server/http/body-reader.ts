import type { Context } from 'koa';
import { koaBody } from 'koa-body';
import { invalidRequest, parseError } from '../../rpc/envelope.js';
import { RpcError } from '../../rpc/errors.js';
import type { Claim } from '../memory-budget.js';

type Body = string | RpcError;

const noop = (): Promise<void> => Promise.resolve();

function textOf({ request: { body } }: Context): string {
  const text = Buffer.isBuffer(body) ? body.toString() : '';
  // Strip the byte order mark that PowerShell and .NET may prepend, because `JSON.parse` rejects it.
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}

/**
 * Creates a function that reads a request body of up to `limitBytes`, and returns its text or an error. While the body
 * is being read, its bytes count against `claim`, the request's memory reservation.
 */
export function bodyReader(limitBytes: number): (ctx: Context, claim: Claim) => Body | Promise<Body> {
  const tooLarge = (): RpcError => invalidRequest(`request body too large: the limit is ${limitBytes} bytes`, 413);
  // Read the body as text instead of letting koa-body parse the JSON: large numeric ids must keep all their digits, and
  // invalid JSON must produce a JSON-RPC error. An empty `encoding` makes koa-body return a Buffer, which avoids
  // creating a decoder for each request.
  const parse = koaBody({ json: false, urlencoded: false, textTypes: ['*/*'], textLimit: limitBytes, encoding: '' });

  /** Reads a body for which `bytes` of memory are reserved in advance. */
  async function read(ctx: Context, claim: Claim, bytes: number): Promise<Body> {
    const refusal = claim.take(bytes);
    if (refusal) return refusal;
    try {
      await parse(ctx, noop);
      return textOf(ctx);
    } catch (error) {
      // Discard the rest of the body. Closing a connection with unread data causes a TCP reset, and a client that is
      // still sending would then never see the error response.
      ctx.req.unpipe().resume();
      return (error as { status?: number }).status === 413 ? tooLarge() : parseError();
    } finally {
      claim.take(-bytes);
    }
  }

  /** Reserves `limitBytes` of memory for a compressed body, because a few bytes can decompress to that size. */
  function readCompressed(ctx: Context, claim: Claim): Promise<Body> {
    const { req } = ctx;
    return new Promise((resolve) => {
      // If the client disconnects partway through a compressed body, the parser never settles, so detect that here.
      const closed = (): void => {
        if (!req.readableEnded) resolve(parseError());
      };
      if (req.destroyed) closed();
      req.once('close', closed);
      void read(ctx, claim, limitBytes).then(resolve);
    });
  }

  /** Reads a body whose length was not declared, and reserves memory for each chunk as it arrives. */
  function readChunked(ctx: Context, claim: Claim): Promise<Body> {
    const { req } = ctx;
    let reservedBytes = 0;
    const reading = new Promise<Body>((resolve) => {
      void read(ctx, claim, 0).then(resolve);
      req.on('data', (chunk: Buffer) => {
        const refusal = claim.take(chunk.length);
        if (!refusal) reservedBytes += chunk.length;
        else {
          // Close the connection, because that is the only way to make the parser free the chunks it has buffered.
          req.removeAllListeners('data').resume();
          ctx.set('Connection', 'close');
          resolve(refusal);
        }
      });
    });
    return reading.finally(() => claim.take(-reservedBytes));
  }

  return (ctx, claim) => {
    const { headers } = ctx.req;
    const { 'content-length': declared, 'content-encoding': encoding = 'identity' } = headers;
    if (Number(declared) > limitBytes) return tooLarge();
    // Ignore the declared content type: scripts often send JSON with the wrong type, or with none.
    headers['content-type'] = 'application/json';
    if (encoding !== 'identity') return readCompressed(ctx, claim);
    return declared === undefined ? readChunked(ctx, claim) : read(ctx, claim, Number(declared));
  };
}
