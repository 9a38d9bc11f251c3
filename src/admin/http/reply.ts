import type { Readable } from 'node:stream';
import type { Context } from 'koa';

/** Serialises to JSON, with bigints as decimal strings, because JSON numbers lose precision above 2^53. */
export const toJson = (data: unknown): string =>
  JSON.stringify(data, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member));

/** Sends a response. All admin responses use this function, so they all disable caching and MIME type sniffing. */
export function replyWith(ctx: Context, { type, text }: { type: string; text: string | Readable }, status = 200): void {
  ctx.status = status;
  ctx.set({
    'Content-Type': `${type}; charset=utf-8`,
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  ctx.body = text;
}

export function reply(ctx: Context, data: object, status = 200): void {
  replyWith(ctx, { type: 'application/json', text: toJson(data) }, status);
}
