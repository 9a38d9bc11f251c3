/** Converts a decimal amount of HBAR to tinybars, without floating-point rounding. Empty text gives null. */
export function tinybarsOf(text: string, fieldName: string): string | null {
  if (text.trim() === '') return null;
  const [, whole, decimals = ''] = /^(?=\.?\d)(\d*)(?:\.(\d{0,8}))?\s*(?:hbar|ℏ)?$/i.exec(text.trim()) ?? [];
  if (whole === undefined) {
    throw new Error(`${fieldName} must be a number of HBAR with at most 8 decimals, such as 25 or 0.5`);
  }
  return String(BigInt(whole + decimals.padEnd(8, '0')));
}

/** Splits a list whose items are separated by line breaks, spaces or commas, and removes duplicates. */
export function itemsOf(text: string): string[] {
  return [...new Set(text.split(/[\s,]+/).filter(Boolean))];
}
