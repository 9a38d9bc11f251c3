export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

export function printProblems(problems: readonly string[]): void {
  process.stderr.write(problems.map((problem) => `error: ${problem}\n`).join(''));
}

/** Indented lines whose cells stand in columns. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, cell.length)));
  return rows.map((row) => `  ${row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join('  ')}`.trimEnd());
}

/** Amounts are strings, since a reader's numbers may not hold them. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member), 2));
}
