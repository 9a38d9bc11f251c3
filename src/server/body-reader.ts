import type { IncomingMessage } from 'node:http';
import type { Context } from 'koa';
import { koaBody } from 'koa-body';
import { invalidRequest } from '../rpc/envelope.js';
import { ErrorCode, RpcError } from '../rpc/errors.js';
import { UNCOUNTED_BYTES, type Claim } from './memory-budget.js';

const nothing = (): Promise<void> => Promise.resolve();

/** PowerShell and .NET may put one first. */
const withoutByteOrderMark = (text: string): string => (text.startsWith('\uFEFF') ? text.slice(1) : text);

/** The bytes of a body count against `claim` while it is being read. */
export function bodyReader(limitBytes: number): (ctx: Context, claim: Claim) => Promise<string | RpcError> {
  // As text, since ids must keep their digits and a parse error must be a JSON-RPC error. With no encoding it gives
  // the bytes, and spares each request a decoder of its own.
  const parse = koaBody({ json: false, urlencoded: false, textTypes: ['*/*'], textLimit: limitBytes, encoding: '' });
  const tooLarge = (): RpcError => invalidRequest(`request body too large: the limit is ${limitBytes} bytes`, 413);

  async function read(ctx: Context): Promise<string | RpcError> {
    // Scripts send JSON under any content type, or none.
    ctx.req.headers['content-type'] = 'application/json';
    try {
      await parse(ctx, nothing);
      const { body } = ctx.request;
      return Buffer.isBuffer(body) ? withoutByteOrderMark(body.toString()) : '';
    } catch (error) {
      return (error as { status?: number }).status === 413
        ? tooLarge()
        : new RpcError(ErrorCode.parse, 'parse error', { http: { status: 400 } });
    }
  }

  /** Without `mostBytes` they are counted as they come. */
  async function readCounted(ctx: Context, claim: Claim, mostBytes = 0): Promise<string | RpcError> {
    let taken = mostBytes;
    const refusal = claim.take(taken);
    if (refusal) return refusal;

    const reading = read(ctx);
    const countChunks = (stop: (refusal: RpcError) => void): unknown =>
      ctx.req.on('data', (chunk: Buffer) => {
        const full = claim.take(chunk.length);
        if (!full) taken += chunk.length;
        else {
          // Only the end of the connection makes the parser let go of what it has.
          ctx.req.removeAllListeners('data');
          ctx.set('Connection', 'close');
          stop(full);
        }
      });
    const body = await (taken > 0 ? reading : Promise.race([reading, new Promise<RpcError>(countChunks)]));
    claim.take(-taken);
    if (body instanceof RpcError) discardRest(ctx.req);
    return body;
  }

  return (ctx, claim) => {
    const { 'content-length': declared, 'content-encoding': encoding = 'identity' } = ctx.req.headers;
    const length = declared === undefined ? undefined : Number(declared);
    if (length !== undefined && length > limitBytes) return Promise.resolve(tooLarge());
    // A few compressed bytes may fill the limit.
    if (encoding !== 'identity') return readCounted(ctx, claim, limitBytes);
    return length !== undefined && length <= UNCOUNTED_BYTES ? read(ctx) : readCounted(ctx, claim, length);
  };
}

/** To close a connection with bytes unread resets it, and a client that is still sending would lose the refusal. */
function discardRest(request: IncomingMessage): void {
  request.unpipe().resume();
}
