import type { Context } from 'koa';
import { anyObject, validate } from '../../config/files/validate.js';
import { parseJson } from '../../config/files/parse-json.js';
import { decodeText } from '../../config/files/read-text.js';
import { AdminError } from './admin-error.js';

const MAX_JSON_BYTES = 16_384;

/** How error messages refer to the request body. */
export const BODY = 'the body';

/**
 * Reads the request body as text. `Content-Type` is ignored, because `curl -d` labels every body as form data. The
 * character encoding is detected, because the body may be a file that an editor saved as UTF-16 or Windows-1252.
 */
export async function textBody({ req }: Context, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    // Drain the stream even if the body is too large. Leaving the loop early would destroy the request stream, and the
    // client might not receive the 413 response.
    for await (const chunk of req as AsyncIterable<Buffer>) if ((bytes += chunk.length) <= maxBytes) chunks.push(chunk);
  } catch {
    throw new AdminError(400, `${BODY} was cut short`);
  }
  if (bytes > maxBytes) throw new AdminError(413, `${BODY} is too large: the limit is ${maxBytes} bytes`);
  return decodeText(Buffer.concat(chunks), BODY);
}

/** Reads the request body as a JSON object. An empty body is treated as `{}`. */
export async function jsonBody(ctx: Context): Promise<Record<string, unknown>> {
  const text = await textBody(ctx, MAX_JSON_BYTES);
  return text.trim() === '' ? {} : validate(anyObject, parseJson({ text, source: BODY, fractionsAsText: true }), BODY);
}
