import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { schema, type Settings } from './schema.js';
import { settingInfo } from './setting.js';

function stringifyValue(value: unknown): string {
  if (typeof value !== 'object') return (value as string | number | bigint | boolean).toString();
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? member.toString() : member));
}

function showSetting(setting: z.ZodType, value: unknown, given: string | undefined): string | null {
  const { secret, default: fallback } = settingInfo.get(setting) ?? {};
  const text = given ?? fallback;
  if (text === undefined) return null;
  // Don't mask a secret that still has its default value. The default is public, and `***` would suggest that the
  // operator had set something.
  if (secret !== undefined) return secret !== true ? secret(text) : text === fallback ? text : '***';
  // Show the parsed value, so that equal values look the same however they were written. The exception is a value whose
  // unit changes in parsing, such as megabytes to bytes: show its original text, which is still valid as a setting.
  const normalized = stringifyValue(value);
  return isDeepStrictEqual(setting.safeParse(normalized).data, value) ? normalized : text;
}

/**
 * Formats the settings for display. Each becomes text that parses back to the same value, or null if it is unset.
 * Secrets are masked.
 */
export function showSettings(
  settings: Settings,
  texts: Record<string, string | undefined>,
): Record<string, string | null> {
  const shown = Object.entries(schema.shape).map(
    ([name, setting]) => [name, showSetting(setting, settings[name as keyof Settings], texts[name])] as const,
  );
  return {
    ...Object.fromEntries(shown),
    CHAIN_ID: `0x${settings.CHAIN_ID.toString(16)}`,
    IP_RATE_LIMIT_STORE: settings.IP_RATE_LIMIT_STORE ?? (settings.REDIS_ENABLED ? 'REDIS' : 'LRU'),
  };
}
