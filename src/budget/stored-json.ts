/** The members that are bigints, and so are stored as text. */
const BIGINT_MEMBER = /Tinybars$|^gasLimit$/;

export function toStored(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? member.toString() : member));
}

export function fromStored(text: string): unknown {
  return JSON.parse(text, (name, member: unknown) =>
    typeof member === 'string' && BIGINT_MEMBER.test(name) ? BigInt(member) : member,
  );
}
