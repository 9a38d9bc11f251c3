// Parses ADMIN_API_KEYS. Error messages name an entry by its position and never quote it, because any part of a
// malformed entry may be a secret.

import * as z from 'zod';
import { isObject } from '../../values/is-object.js';
import type { Format } from '../setting.js';
import { format, oneOf, readJson } from './formats.js';

/** A person or program that may use the admin API. A `viewer` can only read. */
export interface Admin {
  name: string;
  role: 'admin' | 'viewer';
}

export interface NamedAdminKey extends Admin {
  key: string;
}

type Fields = Record<string, unknown>;

export const adminKey = format('at least 16 characters, without spaces', (value) =>
  /^[!-~]{16,}$/.test(value) ? value : undefined,
);

const adminRole = oneOf('admin', 'viewer');

const TEXT_ENTRY = /^(?<name>[^:=]+)[:=]\s*(?<role>admin|viewer)\s*:(?<key>.*)$/is;
const TEXT_ENTRY_WITH_ROLE_LAST = /^(?<name>[^:=]+)[:=](?<key>.*):\s*(?<role>admin|viewer)$/is;
/** A key that contains a role is really two entries, with an unknown separator between them. */
const ROLE_INSIDE_KEY = /[:=](admin|viewer)\b/i;

const ENTRY_FORMS = 'must be name:role:key or {"name", "role", "key"}, where the role is admin or viewer';

/** Splits an entry such as `alice:admin:<key>` into its fields. Returns undefined if it has another form. */
function fieldsOfText(entry: string): Fields | undefined {
  const fields = (TEXT_ENTRY.exec(entry.trim()) ?? TEXT_ENTRY_WITH_ROLE_LAST.exec(entry.trim()))?.groups;
  return fields && !ROLE_INSIDE_KEY.test(fields.key ?? '') ? fields : undefined;
}

/** Converts `{"alice": {"role", "key"}}` or `{"alice": "role:key"}` to a list of entries. */
function entriesOfMap(byName: Fields): unknown[] {
  return Object.entries(byName).map(([name, value]) => {
    if (typeof value === 'string') return `${name}:${value}`;
    return isObject(value) ? { name, ...value } : value;
  });
}

/** Returns the setting's entries, each still text or a JSON value. Returns undefined if it cannot find any. */
function entriesOf(given: string): unknown[] | undefined {
  const text = given.replace(/^\s*(#|\/\/).*/gm, '').trim();
  if (!/^[[{]/.test(text)) {
    const entries = text.replace(/\s#.*/g, '').split(/[,;\r\n]/);
    const unquoted = entries
      .map((entry) => entry.trim().replace(/^(["'])(.*)\1$/, '$2'))
      .filter((entry) => entry !== '');
    return unquoted.length > 0 ? unquoted : undefined;
  }
  const json = readJson(text);
  if (Array.isArray(json)) return json as unknown[];
  if (!isObject(json)) return undefined;
  return typeof json.role === 'string' ? [json] : entriesOfMap(json);
}

/** Validates one entry. Returns the problem as a string if the entry is invalid. */
function readEntry(entry: unknown): NamedAdminKey | string {
  const fields = typeof entry === 'string' ? fieldsOfText(entry) : entry;
  if (!isObject(fields)) return ENTRY_FORMS;
  if (Object.keys(fields).some((member) => !['name', 'role', 'key'].includes(member))) return ENTRY_FORMS;

  const textOf = (value: unknown): string => (typeof value === 'string' ? value.trim() : '');
  const name = textOf(fields.name);
  const role = adminRole.safeParse(textOf(fields.role)).data;
  const key = adminKey.safeParse(textOf(fields.key)).data;
  if (!/^[^\p{Cc}"]{1,64}$/u.test(name)) return 'must have a name of 1 to 64 characters on one line, without quotes';
  if (role === undefined) return 'must have the role admin or viewer';
  if (key === undefined) return 'must have a key of at least 16 characters, without spaces';
  if (name.includes(key)) return 'must have a name that differs from its key, because names are not secret';
  return { name, role, key };
}

/** Parses named admin keys from JSON or a plain list. A name may have several keys, as it does during a rotation. */
export const namedAdminKeys: Format<NamedAdminKey[]> = format(
  'valid JSON, or a list such as alice:admin:KEY,bob:viewer:KEY',
  entriesOf,
).transform((entries, context) => {
  const keys = new Map<string, NamedAdminKey>();
  for (const [index, entry] of entries.entries()) {
    const reject = (message: string): void => context.addIssue({ code: 'custom', path: [index], message });
    const named = readEntry(entry);
    if (typeof named === 'string') reject(named);
    else if (keys.has(named.key)) reject('has the same key as an earlier item; give each its own key');
    else keys.set(named.key, named);
  }
  return context.issues.length > 0 ? z.NEVER : [...keys.values()];
});
