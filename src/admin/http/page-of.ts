import type { Context } from 'koa';
import * as z from 'zod';
import { integer } from '../../config/values/formats.js';
import { validate } from '../../config/files/validate.js';

const paging = z.object({ offset: integer(0).default(0), limit: integer(1, 10_000).default(1000) });

/** The part of a list that `?offset=` and `?limit=` ask for. */
export function pageOf<Item>(ctx: Context, items: Item[]): Item[] {
  const { offset, limit } = validate(paging, ctx.query, 'the query');
  return items.slice(offset, offset + limit);
}
