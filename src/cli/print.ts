export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

export function printProblems(problems: readonly string[]): void {
  process.stderr.write(problems.map((problem) => `error: ${problem}\n`).join(''));
}

/** Formats rows as indented lines with aligned columns. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, cell.length)));
  return rows.map((row) => `  ${row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join('  ')}`.trimEnd());
}

/** Prints a value as JSON. Bigints are written as strings, because JSON numbers lose precision above 2^53. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member), 2));
}
