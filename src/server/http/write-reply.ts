import type { Context } from 'koa';
import { LRUCache } from 'lru-cache';
import { resultHead } from '../../rpc/envelope.js';
import type { JsonText } from '../../rpc/json-text.js';
import type { Reply } from '../calls/rpc-endpoint.js';

const JSON_TYPE = 'application/json; charset=utf-8';
/**
 * Results of at least this length have their UTF-8 bytes cached. Sending cached bytes takes three writes (the start of
 * the JSON-RPC response, the result and the closing brace), so a shorter result is cheaper to encode again.
 */
const LARGE_RESULT = 8192;
const MAX_ENCODED_BYTES = 4 * 2 ** 20;

/**
 * Converts a large body to a Buffer. While a string waits to be sent, it is held twice: once on the JavaScript heap and
 * once as encoded bytes. A Buffer is held only once, outside the heap.
 */
const offHeap = (body: string): string | Buffer => (body.length < LARGE_RESULT ? body : Buffer.from(body));

export type ReplyWriter = (ctx: Context, reply: Reply, requestId: string) => void;

/** Sets the response on the Koa context, so that middleware can still read and change it before Koa sends it. */
export const writeThroughKoa: ReplyWriter = (ctx, { status, headers, body }, requestId) => {
  ctx.set({ ...headers, 'X-Request-Id': requestId, 'Content-Type': JSON_TYPE });
  ctx.status = status;
  ctx.body = offHeap(body);
};

/**
 * Creates a writer that sends the same response as `writeThroughKoa`, but bypasses Koa. It caches the encoded bytes of
 * recent large results, so that a result which several clients request is encoded only once. That halves the CPU time
 * of the benchmark's `block` row, from 68 µs to 30 µs.
 */
export function directWriter(): ReplyWriter {
  const encoded = new LRUCache<JsonText, Buffer>({
    maxSize: MAX_ENCODED_BYTES,
    sizeCalculation: (bytes) => bytes.length,
    memoMethod: ({ text }) => Buffer.from(text),
  });

  return (ctx, { status, headers, body, single }, requestId) => {
    const { res } = ctx;
    ctx.respond = false;
    if (headers) ctx.set(headers);
    const start = (bytes: number): void =>
      void res.writeHead(status, ['X-Request-Id', requestId, 'Content-Type', JSON_TYPE, 'Content-Length', bytes]);

    if (!single || single.result.text.length < LARGE_RESULT) {
      start(Buffer.byteLength(body));
      res.end(offHeap(body));
      return;
    }
    const head = resultHead(single.id);
    const result = encoded.memo(single.result);
    start(Buffer.byteLength(head) + result.length + 1);
    res.cork();
    res.write(head);
    res.write(result);
    res.end('}');
  };
}
