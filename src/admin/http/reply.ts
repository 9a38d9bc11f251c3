import type { Context } from 'koa';

/** Amounts are decimal text, since a reader's numbers may not hold them. */
export const toJson = (data: unknown): string =>
  JSON.stringify(data, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member));

/** Every admin answer leaves through here. */
export function replyWith(ctx: Context, { type, text }: { type: string; text: string }, status = 200): void {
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
