/** Writes bigints as strings. */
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
    // An error's data is written for a client, which must get it as it was.
    if (name === 'data') continue;
    const member = members[name];
    if (typeof member !== 'string') revive(member, isBigint);
    else if (isBigint(name)) members[name] = BigInt(member);
  }
}

/** Reads the strings under these names back as bigints. A reviver would take several times as long. */
export function parseBigints(text: string, isBigint: (name: string) => boolean): unknown {
  const value: unknown = JSON.parse(text);
  revive(value, isBigint);
  return value;
}
