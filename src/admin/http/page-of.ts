import type { Context } from 'koa';
import * as z from 'zod';
import { integer } from '../../config/values/formats.js';
import { validate } from '../../config/files/validate.js';

const paging = z.object({ offset: integer(0).default(0), limit: integer(1, 10_000).default(1000) });

/** Returns the page of `items` selected by the `offset` and `limit` query parameters. */
export function pageOf<Item>(ctx: Context, items: Item[]): Item[] {
  const { offset, limit } = validate(paging, ctx.query, 'the query');
  return items.slice(offset, offset + limit);
}
