import { closest, distance } from 'fastest-levenshtein';
import * as z from 'zod';
import type { Format } from '../setting.js';

export const string = z.string('must be text in quotes').trim();

/** Creates a schema that parses a JSON string, number or boolean with a setting's format, so quotes are optional. */
export function scalar<T>(read: Format<T>): z.ZodType<T> {
  const error = ({ input }: { input: unknown }): string =>
    input === undefined ? 'is missing' : 'must be a single value';
  return z
    .union([z.string(), z.number(), z.bigint(), z.boolean()], { error })
    .transform((value) => String(value).trim())
    .pipe(read);
}

/** Makes a field optional. As with settings, an empty value (null or a blank string) counts as not set. */
export function optional<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  const isEmpty = (value: unknown): boolean => value === null || (typeof value === 'string' && value.trim() === '');
  return z.preprocess((value) => (isEmpty(value) ? undefined : value), schema.optional()).optional();
}

export const listOf = <T>(item: z.ZodType<T>): z.ZodArray<z.ZodType<T>> => z.array(item, 'must be a list in [ ]');

/**
 * Creates an object schema that rejects unknown keys and suggests the closest known key. If unknown keys were ignored,
 * a misspelt limit would silently not apply.
 */
export function members<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const names = Object.keys(shape);
  const describe = (key: string): string => {
    const nearest = names.find((name) => name.toLowerCase().startsWith(key.toLowerCase())) ?? closest(key, names);
    const alike = nearest.toLowerCase().startsWith(key.toLowerCase()) || distance(key, nearest) <= nearest.length / 2;
    const advice = alike ? `did you mean "${nearest}"?` : `the members are ${names.join(', ')}`;
    return `has the unknown member ${JSON.stringify(key.slice(0, 60))} (${advice})`;
  };
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map(describe).join(' and ') : 'must be an object in { }',
  });
}

/** Formats a zod issue as its path followed by its message. List items are numbered from 1. */
export function describeIssue({ path, message }: z.core.$ZodIssue): string {
  const place = path.map((step) => (typeof step === 'number' ? `item ${step + 1}` : String(step)));
  return [...place, message].join(' ');
}
