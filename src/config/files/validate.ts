import * as z from 'zod';
import { ConfigError } from '../config-error.js';
import { describeIssue } from './json-fields.js';

const MAX_PROBLEMS = 20;

export const anyObject = z.looseObject({}, 'must be an object in { }');

/**
 * Creates a ConfigError with the first `MAX_PROBLEMS` problems and a count of the rest, so that a long list of invalid
 * values does not produce an even longer error response.
 */
export function firstProblems(problems: string[]): ConfigError {
  const more = problems.length - MAX_PROBLEMS;
  return new ConfigError(more > 0 ? [...problems.slice(0, MAX_PROBLEMS), `and ${more} more problems`] : problems);
}

/**
 * Validates parsed JSON against a schema, and returns the result. Throws a ConfigError with the location and cause of
 * each problem. The messages never include a value, because it could be a secret key.
 */
export function validate<T>(schema: z.ZodType<T>, value: unknown, source: string): T {
  const { data, error } = schema.safeParse(value, { reportInput: true });
  if (!error) return data;
  throw firstProblems(
    error.issues.map((issue) => {
      const missing = issue.code === 'invalid_type' && issue.input === undefined;
      return `${source}${issue.path.length > 0 ? ':' : ''} ${describeIssue(missing ? { ...issue, message: 'is missing' } : issue)}`;
    }),
  );
}
