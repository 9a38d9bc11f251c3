import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv, type ValidateFunction } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import * as z from 'zod';
import { ConfigError } from '../../config/config-error.js';
import { integer } from '../../config/values/formats.js';
import { scalar } from '../../config/files/json-fields.js';
import { validate } from '../../config/files/validate.js';
import { parseJson } from '../../config/files/parse-json.js';
import { readText } from '../../config/files/read-text.js';
import { isObject } from '../../values/is-object.js';

/**
 * Returns whether a field of a test spec is set. Null and the empty string count as not set, except that `body` may be
 * an empty string.
 */
const isGiven = ([name, value]: [string, unknown]): boolean => value !== null && (value !== '' || name === 'body');

/**
 * Creates the schema for one object in a test spec file. Unknown keys are errors, so that a misspelt assertion is not
 * silently skipped. Keys that start with `$` or `@`, such as `$schema` and `@comment`, are ignored, as they are by the
 * KrakenD API gateway, whose spec format this is.
 */
const section = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> =>
  z.preprocess(
    (value) =>
      isObject(value)
        ? Object.fromEntries(Object.entries(value).filter((member) => isGiven(member) && !/^[$@]/.test(member[0])))
        : value,
    z.strictObject(shape),
  );

const headers = z
  .record(
    z.string(),
    z.union([z.string().transform((value) => [value]), z.array(z.string())], 'must be a list of texts'),
  )
  .default({});

function compile(schema: Record<string, unknown>, context: z.RefinementCtx): ValidateFunction {
  const { $schema: draft, ...rest } = schema;
  const dialect = typeof draft === 'string' ? draft : '';
  const Validator = dialect.includes('2020-12') ? Ajv2020 : dialect.includes('2019-09') ? Ajv2019 : Ajv;
  try {
    return new Validator({ allErrors: true, strictTypes: false, strictTuples: false, validateFormats: false }).compile(
      rest,
    );
  } catch (error) {
    context.addIssue({ code: 'custom', message: `is not a JSON Schema: ${(error as Error).message}` });
    return z.NEVER;
  }
}

const specSchema = section({
  in: section({
    method: z
      .string()
      .trim()
      .toUpperCase()
      .regex(/^[A-Z]+$/, 'must be an HTTP method')
      .default('GET'),
    url: z
      .string()
      .trim()
      .regex(/^(https?:\/\/[^/\s]+|(?=\/))([/?]\S*)?$/i, 'must be a URL, or a path that starts with /'),
    header: headers,
    body: z.unknown().optional(),
  }),
  out: section({
    status_code: scalar(integer(100, 599)),
    body: z.unknown().optional(),
    schema: z.record(z.string(), z.unknown()).transform(compile).optional(),
    header: headers,
  }),
});

export type Spec = z.output<typeof specSchema> & { name: string };

function filesIn(folder: string): string[] {
  try {
    // Skip hidden files, which editors and macOS leave behind. Sort by code point rather than by locale, so that the
    // order is the same on every machine.
    return readdirSync(folder)
      .filter((name) => /^[^.].*\.json$/i.test(name))
      .sort((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
  } catch (error) {
    throw new ConfigError([
      `${folder}: cannot be read as a folder of specs (${(error as NodeJS.ErrnoException).code ?? ''})`,
    ]);
  }
}

/**
 * Loads every test spec (a request and its expected response) in a folder, in alphabetical order. Throws a ConfigError
 * that lists the problems of all the files, so that no request is sent if any spec is invalid.
 */
export function readSpecs(folder: string): Spec[] {
  const specs: Spec[] = [];
  const problems: string[] = [];
  for (const name of filesIn(folder)) {
    const source = join(folder, name);
    try {
      specs.push({ ...validate(specSchema, parseJson({ text: readText(source) ?? '', source }), source), name });
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      problems.push(...error.problems);
    }
  }
  if (specs.length + problems.length === 0) problems.push(`${folder}: holds no *.json specs`);
  if (problems.length > 0) throw new ConfigError(problems);
  return specs;
}
