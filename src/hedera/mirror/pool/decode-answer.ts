import { StringDecoder } from 'node:string_decoder';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { createGunzip, gunzipSync } from 'node:zlib';
import { UnavailableError } from '../../../rpc/errors.js';
import type { MirrorResponse } from '../transport.js';
import { Failure } from './failure.js';

/** A page of 100 transactions with the largest call data has 26 MB. */
export const MAX_ANSWER_BYTES = 32 * 2 ** 20;
/** About a millisecond's work to parse. */
const PART_BYTES = 128 * 2 ** 10;
/** An ordinary page is shorter, and is parsed fastest in one piece. */
const WHOLE_BYTES = 4 * PART_BYTES;

export const TOO_LARGE = new Failure('declined', `its answer is larger than ${MAX_ANSWER_BYTES / 2 ** 20} MiB`);
const BROKEN = new Failure('fault', 'its answer could not be decompressed');

interface Received {
  status: number;
  chunks: Buffer[];
  bytes: number;
  gzip: boolean;
}

async function* partsOf({ chunks, gzip }: Received): AsyncGenerator<string> {
  const source = gzip ? Readable.from(chunks).pipe(createGunzip({ chunkSize: PART_BYTES })) : chunks;
  const decoder = new StringDecoder();
  let bytes = 0;
  let [part, partEnd] = ['', PART_BYTES];
  try {
    for await (const chunk of source as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) > MAX_ANSWER_BYTES) break;
      part += decoder.write(chunk);
      // The network's chunks can be tiny, and on a busy relay each turn is a wait.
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

/** Undefined if it is longer than `maxBytes`. In one go, so that only one answer is ever being inflated. */
function wholeText({ chunks, bytes, gzip }: Received, maxBytes: number): string | Failure | undefined {
  if (bytes > maxBytes) return undefined;
  const whole = (chunks.length === 1 ? chunks[0] : undefined) ?? Buffer.concat(chunks);
  try {
    return (gzip ? gunzipSync(whole, { maxOutputLength: maxBytes }) : whole).toString();
  } catch (error) {
    return error instanceof RangeError ? undefined : BROKEN;
  }
}

/** `inParts` is the request's. */
export function decodeAnswer(received: Received, inParts: boolean): MirrorResponse | Failure {
  const { status } = received;
  const mayBeSplit = inParts && status < 300;
  const body = wholeText(received, mayBeSplit ? WHOLE_BYTES : MAX_ANSWER_BYTES);
  if (body === undefined) return mayBeSplit ? { status, body: '', parts: partsOf(received) } : TOO_LARGE;
  return body instanceof Failure ? body : { status, body };
}
