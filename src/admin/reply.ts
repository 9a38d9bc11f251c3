import type { Context } from 'koa';

/** Every admin route answers through here, with plain data. */
export function reply(ctx: Context, data: object, status = 200): void {
  ctx.status = status;
  ctx.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
  ctx.body = data;
}
