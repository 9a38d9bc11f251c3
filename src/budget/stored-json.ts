/** JSON for Redis. Amounts are the members named `…Tinybars`, and are stored as text to stay exact. */
export function toStored(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? member.toString() : member));
}

export function fromStored(text: string): unknown {
  return JSON.parse(text, (name, member: unknown) =>
    name.endsWith('Tinybars') && typeof member === 'string' ? BigInt(member) : member,
  );
}
