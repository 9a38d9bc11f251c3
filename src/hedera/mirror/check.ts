import * as z from 'zod';

/** Compiling takes milliseconds, which the first request for a kind of record should not wait for. */
const USES_BEFORE_COMPILING = 20;

const checkers = new WeakMap<z.ZodType, { schema: z.ZodType; uses: number }>();
const lists = new WeakMap<z.ZodType, z.ZodType>();

/** As `schema.parse`. A schema that is in steady use is compiled, which makes it several times as fast. */
export function check<T>(schema: z.ZodType<T>, json: unknown): T {
  const checker = checkers.get(schema) ?? { schema, uses: 0 };
  if (checker.uses++ === 0) checkers.set(schema, checker);
  if (checker.uses === USES_BEFORE_COMPILING) checker.schema = z.compile(schema);
  return checker.schema.parse(json) as T;
}

/** The same schema each time, so that its uses add up. */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  if (!lists.has(item)) lists.set(item, z.array(item));
  return lists.get(item) as z.ZodType<T[]>;
}
