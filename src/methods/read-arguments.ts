import * as z from 'zod';
import { invalidParams } from '../rpc/errors.js';
import type { Method } from './method.js';

/** Validates a request's positional parameters as geth does, and returns them as an object keyed by parameter name. */
export function readArguments(method: Method, params: unknown): Record<string, unknown> {
  const given = params ?? [];
  if (!Array.isArray(given)) throw invalidParams('non-array args');
  const declared = Object.entries(method.params);
  // Allow extra arguments if they are null, because some clients pad the list with nulls.
  if (given.slice(declared.length).some((extra) => extra !== null)) {
    throw invalidParams(`too many arguments, want at most ${declared.length}`);
  }

  const args: Record<string, unknown> = {};
  for (const [index, [name, schema]] of declared.entries()) {
    const value: unknown = given[index] ?? undefined;
    const { data, error } = z.safeParse(schema, value);
    if (error) {
      if (value === undefined) throw invalidParams(`missing value for required argument ${index} (${name})`);
      const { path = [], message = '' } = error.issues[0] ?? {};
      throw invalidParams(
        `invalid argument ${index} (${[name, ...path.map(String)].join('.')}): ${message}`.slice(0, 300),
      );
    }
    args[name] = data;
  }
  return args;
}
