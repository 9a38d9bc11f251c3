import type { z } from 'zod';
import { ConfigError } from './config-error.js';

const MAX_PROBLEMS = 20;

const TYPE_NAMES: Record<string, string> = { string: 'text in quotes', array: 'a list', object: 'an object' };

function messageOf(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') {
    return `has an unknown member: ${issue.keys.map((key) => JSON.stringify(key.slice(0, 30))).join(', ')}`;
  }
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input === undefined ? 'is missing' : `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
}

/** Keeps a long list of bad values from making a longer answer. */
export function firstProblems(problems: string[]): ConfigError {
  const more = problems.length - MAX_PROBLEMS;
  return new ConfigError(more > 0 ? [...problems.slice(0, MAX_PROBLEMS), `and ${more} more problems`] : problems);
}

/** Throws a ConfigError that gives the place and cause of each problem, and never a value, which may be a key. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, source: string): T {
  const result = schema.safeParse(value, { error: messageOf });
  if (result.success) return result.data;
  throw firstProblems(
    result.error.issues.map(({ path, message }) => {
      const place = path.map((step) => (typeof step === 'number' ? `item ${step + 1}` : String(step))).join(', ');
      return place === '' ? `${source} ${message}` : `${source}: ${place} ${message}`;
    }),
  );
}
