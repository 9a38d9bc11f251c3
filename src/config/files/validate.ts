import * as z from 'zod';
import { ConfigError } from '../config-error.js';
import { describeIssue } from './json-fields.js';

const MAX_PROBLEMS = 20;

export const anyObject = z.looseObject({}, 'must be an object in { }');

/** Keeps a long list of bad values from making a longer answer. */
export function firstProblems(problems: string[]): ConfigError {
  const more = problems.length - MAX_PROBLEMS;
  return new ConfigError(more > 0 ? [...problems.slice(0, MAX_PROBLEMS), `and ${more} more problems`] : problems);
}

/** Throws a ConfigError that gives the place and cause of each problem, and never a value, which may be a key. */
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
