import type { VNode } from 'preact';
import type { Key, RequestLimits } from '../api/shapes.js';
import { TextField } from '../forms/fields.js';
import type { Binding } from '../forms/form.js';
import type { Fact } from '../widgets/layout.js';

const LABELS = {
  ratePerSecond: 'Calls a second',
  burst: 'Burst',
  unitsPerMinute: 'Units a minute',
  unitsPerHour: 'Units an hour',
  unitsPerDay: 'Units a day',
} satisfies Record<keyof RequestLimits, string>;
const NAMES = Object.keys(LABELS) as (keyof RequestLimits)[];
const UNLIMITED = 'none';

export const REQUEST_LIMITS_HINT = `An empty field keeps the tier's limit. Enter "${UNLIMITED}" for no limit.`;

/** Request limits as they are typed in a form. */
export type LimitTexts = Partial<Record<keyof RequestLimits, string>>;

export function limitTexts(limits: RequestLimits | null): LimitTexts {
  const entries = Object.entries(limits ?? {});
  return Object.fromEntries(entries.map(([name, limit]) => [name, limit === null ? UNLIMITED : String(limit)]));
}

/** Converts typed limits to the format of the admin API. Returns null if every field is empty. */
export function parseLimits(texts: LimitTexts): RequestLimits | null {
  const limits: RequestLimits = {};
  for (const name of NAMES) {
    const text = texts[name]?.trim().toLowerCase();
    if (!text) continue;
    // Reject 1.000, which is a thousand in some countries and one in others.
    if (text !== UNLIMITED && !/^(0?\.\d+|\d+(\.\d\d?)?)$/.test(text)) {
      throw new Error(`${LABELS[name]} must be a number without separators, such as 1000, or "${UNLIMITED}"`);
    }
    limits[name] = text === UNLIMITED ? null : Number(text);
  }
  return Object.keys(limits).length > 0 ? limits : null;
}

export function limitFacts(limits: Key['limits']): Fact[] {
  return NAMES.map((name) => [
    LABELS[name],
    limits?.[name] === null ? 'no limit' : limits?.[name]?.toLocaleString('en'),
  ]);
}

export function RequestLimitFields({ value, onChange }: Binding<LimitTexts>): VNode {
  return (
    <div class="row list-row">
      {NAMES.map((name) => (
        <TextField
          key={name}
          label={LABELS[name]}
          value={value[name] ?? ''}
          onChange={(text) => onChange({ ...value, [name]: text })}
        />
      ))}
    </div>
  );
}
