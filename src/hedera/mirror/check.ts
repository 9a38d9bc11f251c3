import * as z from 'zod';

/**
 * A schema is compiled only after this many uses. Compiling takes milliseconds, which would delay the first request.
 */
const USES_BEFORE_COMPILING = 20;

const checkers = new WeakMap<z.ZodType, { schema: z.ZodType; uses: number }>();
const lists = new WeakMap<z.ZodType, z.ZodType>();

/** Like `schema.parse`, but compiles a schema once it is in frequent use, which makes parsing several times faster. */
export function check<T>(schema: z.ZodType<T>, json: unknown): T {
  const checker = checkers.get(schema) ?? { schema, uses: 0 };
  if (checker.uses++ === 0) checkers.set(schema, checker);
  if (checker.uses === USES_BEFORE_COMPILING) checker.schema = z.compile(schema);
  return checker.schema.parse(json) as T;
}

/**
 * Returns a memoised array schema for `item`, so that `check` counts all its uses together and eventually compiles it.
 */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  if (!lists.has(item)) lists.set(item, z.array(item));
  return lists.get(item) as z.ZodType<T[]>;
}
