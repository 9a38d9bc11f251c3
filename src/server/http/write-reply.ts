import type { Context } from 'koa';
import { LRUCache } from 'lru-cache';
import { resultHead } from '../../rpc/envelope.js';
import type { JsonText } from '../../rpc/json-text.js';
import type { Reply } from '../calls/rpc-endpoint.js';

const JSON_TYPE = 'application/json; charset=utf-8';
/** From this length on, encoding a result costs more than writing the response in three pieces. */
const LARGE_RESULT = 8192;
const MAX_ENCODED_BYTES = 4 * 2 ** 20;

/** A string that waits to be sent is held twice, and once on the heap. */
const offHeap = (body: string): string | Buffer => (body.length < LARGE_RESULT ? body : Buffer.from(body));

export type ReplyWriter = (ctx: Context, reply: Reply, requestId: string) => void;

/** Leaves the writing to Koa, so that middleware may still read and change the response. */
export const writeThroughKoa: ReplyWriter = (ctx, { status, headers, body }, requestId) => {
  ctx.set({ ...headers, 'X-Request-Id': requestId, 'Content-Type': JSON_TYPE });
  ctx.status = status;
  ctx.body = offHeap(body);
};

/** Writes the same response at once, and keeps the bytes of the latest large results for their next reader. */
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
