/** Serialises a value as JSON, writing each bigint as a decimal string. */
export function stringifyBigints(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? member.toString() : member));
}

function revive(value: unknown, isBigint: (name: string) => boolean): void {
  if (typeof value !== 'object' || value === null) return;
  if (Array.isArray(value)) {
    for (const item of value) revive(item, isBigint);
    return;
  }
  const members = value as Record<string, unknown>;
  for (const name of Object.keys(members)) {
    // Skip an error's `data`: it is meant for the client, which must receive it unchanged.
    if (name === 'data') continue;
    const member = members[name];
    if (typeof member !== 'string') revive(member, isBigint);
    else if (isBigint(name)) members[name] = BigInt(member);
  }
}

/**
 * Parses JSON, and converts a string property to a bigint if `isBigint` accepts the property's name. The result is
 * walked after parsing, because a `JSON.parse` reviver would take several times as long.
 */
export function parseBigints(text: string, isBigint: (name: string) => boolean): unknown {
  const value: unknown = JSON.parse(text);
  revive(value, isBigint);
  return value;
}
