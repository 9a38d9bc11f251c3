import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { schema, type Settings } from './schema.js';
import { settingInfo } from './setting.js';

function spell(value: unknown): string {
  if (typeof value !== 'object') return (value as string | number | bigint | boolean).toString();
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? member.toString() : member));
}

function show(setting: z.ZodType, value: unknown, given: string | undefined): string | null {
  const { secret, default: fallback } = settingInfo.get(setting) ?? {};
  const text = given ?? fallback;
  if (text === undefined) return null;
  // A default is no secret, and a mask would say that something is set.
  if (secret !== undefined) return secret !== true ? secret(text) : text === fallback ? text : '***';
  // One spelling for a value, unless its format changes its unit or shape, when only the text says the same.
  const spelt = spell(value);
  return isDeepStrictEqual(setting.safeParse(spelt).data, value) ? spelt : text;
}

/** Each setting as text that would give the same value again, or null if it has none. Secrets are masked. */
export function showSettings(
  settings: Settings,
  texts: Record<string, string | undefined>,
): Record<string, string | null> {
  const shown = Object.entries(schema.shape).map(
    ([name, setting]) => [name, show(setting, settings[name as keyof Settings], texts[name])] as const,
  );
  return {
    ...Object.fromEntries(shown),
    CHAIN_ID: `0x${settings.CHAIN_ID.toString(16)}`,
    IP_RATE_LIMIT_STORE: settings.IP_RATE_LIMIT_STORE ?? (settings.REDIS_ENABLED ? 'REDIS' : 'LRU'),
  };
}
