import { StringDecoder } from 'node:string_decoder';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createGunzip, gunzipSync } from 'node:zlib';
import { UnavailableError } from '../../../rpc/errors.js';
import type { MirrorResponse } from '../transport.js';
import { Failure } from './failure.js';

/** The maximum size of a response. A page of 100 transactions with the largest allowed call data is 26 MB. */
export const MAX_ANSWER_BYTES = 32 * 2 ** 20;
/** The chunk size for long responses. Parsing one chunk takes about a millisecond. */
const PART_BYTES = 128 * 2 ** 10;
/** Responses up to this size are never split. Ordinary pages are smaller, and are fastest to parse in one piece. */
const WHOLE_BYTES = 4 * PART_BYTES;

export const TOO_LARGE = new Failure('declined', `its answer is larger than ${MAX_ANSWER_BYTES / 2 ** 20} MiB`);
const BROKEN = new Failure('fault', 'its answer could not be decompressed');

interface Received {
  status: number;
  chunks: Buffer[];
  bytes: number;
  gzip: boolean;
}

/** Yields the decompressed body in chunks, and lets the event loop run between chunks. */
async function* partsOf({ chunks, gzip }: Received): AsyncGenerator<string> {
  const source = gzip ? Readable.from(chunks).pipe(createGunzip({ chunkSize: PART_BYTES })) : chunks;
  const decoder = new StringDecoder();
  let bytes = 0;
  let [part, partEnd] = ['', PART_BYTES];
  try {
    for await (const chunk of source as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) > MAX_ANSWER_BYTES) break;
      part += decoder.write(chunk);
      // Combine small network chunks into one part. Each part costs an event loop iteration, which is slow on a busy
      // relay.
      if (bytes < partEnd) continue;
      yield part;
      [part, partEnd] = ['', bytes + PART_BYTES];
      await nextTurn();
    }
  } catch {
    throw new UnavailableError('mirror node', BROKEN.reason, BROKEN);
  }
  if (bytes > MAX_ANSWER_BYTES) throw new UnavailableError('mirror node', TOO_LARGE.reason, TOO_LARGE);
  yield part;
}

/**
 * Returns the whole body as text, or undefined if it exceeds `maxBytes`. Decompression is synchronous, so that only one
 * response is being inflated at any time.
 */
function wholeText({ chunks, bytes, gzip }: Received, maxBytes: number): string | Failure | undefined {
  if (bytes > maxBytes) return undefined;
  const whole = (chunks.length === 1 ? chunks[0] : undefined) ?? Buffer.concat(chunks);
  try {
    return (gzip ? gunzipSync(whole, { maxOutputLength: maxBytes }) : whole).toString();
  } catch (error) {
    return error instanceof RangeError ? undefined : BROKEN;
  }
}

/** Decompresses and decodes a response. If the request set `inParts`, a long successful body is returned in chunks. */
export function decodeAnswer(received: Received, inParts: boolean): MirrorResponse | Failure {
  const { status } = received;
  const mayBeSplit = inParts && status < 300;
  const body = wholeText(received, mayBeSplit ? WHOLE_BYTES : MAX_ANSWER_BYTES);
  if (body === undefined) return mayBeSplit ? { status, body: '', parts: partsOf(received) } : TOO_LARGE;
  return body instanceof Failure ? body : { status, body };
}
