import type { Context } from 'koa';
import * as z from 'zod';
import { validate } from '../../config/files/validate.js';
import { pageParameters } from './list-query.js';

const paging = z.object(pageParameters);

/** Returns the page of `items` selected by the `offset` and `limit` query parameters. */
export function pageOf<Item>(ctx: Context, items: Item[]): Item[] {
  const { offset, limit } = validate(paging, ctx.query, 'the query');
  return items.slice(offset, offset + limit);
}
