const BIGINT_NAME = /(?:bars|Nanos|^gasLimit)$/;

/** Serialises a value as JSON, writing each bigint as a decimal string. */
export function toStored(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? member.toString() : member));
}

function reviveBigints(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  if (Array.isArray(value)) {
    for (const item of value) reviveBigints(item);
    return;
  }
  const members = value as Record<string, unknown>;
  for (const name of Object.keys(members)) {
    // Skip an error's `data`: it is meant for the client, which must receive it unchanged.
    if (name === 'data') continue;
    const member = members[name];
    if (typeof member !== 'string') reviveBigints(member);
    else if (BIGINT_NAME.test(name)) members[name] = BigInt(member);
  }
}

/**
 * Parses stored JSON. Fields named `gasLimit`, or whose names end in `bars` or `Nanos`, are converted to bigints. The
 * result is walked after parsing, because a `JSON.parse` reviver would take several times as long.
 */
export function fromStored(text: string): unknown {
  const value: unknown = JSON.parse(text);
  reviveBigints(value);
  return value;
}
