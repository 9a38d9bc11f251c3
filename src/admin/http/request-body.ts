import type { Context } from 'koa';
import { anyObject, validate } from '../../config/files/validate.js';
import { parseJson } from '../../config/files/parse-json.js';
import { decodeText } from '../../config/files/read-text.js';
import { AdminError } from './admin-error.js';

const MAX_JSON_BYTES = 16_384;

export const BODY = 'the body';

/** Whatever its content type, since curl calls everything a form, and in any encoding that a saved file may have. */
export async function textBody({ req }: Context, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    // Read to its end even when it is too long, so that the refusal can still be sent.
    for await (const chunk of req as AsyncIterable<Buffer>) if ((bytes += chunk.length) <= maxBytes) chunks.push(chunk);
  } catch {
    throw new AdminError(400, `${BODY} was cut short`);
  }
  if (bytes > maxBytes) throw new AdminError(413, `${BODY} is too large: the limit is ${maxBytes} bytes`);
  return decodeText(Buffer.concat(chunks), BODY);
}

/** A JSON object. No body is an empty one. */
export async function jsonBody(ctx: Context): Promise<Record<string, unknown>> {
  const text = await textBody(ctx, MAX_JSON_BYTES);
  return text.trim() === '' ? {} : validate(anyObject, parseJson({ text, source: BODY, fractionsAsText: true }), BODY);
}
