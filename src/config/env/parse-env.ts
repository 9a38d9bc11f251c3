import { readEnvValue, type EnvValue } from './env-value.js';

export interface EnvEntry extends EnvValue {
  name: string;
  /** Counted from 1. */
  line: number;
}

export interface EnvFile {
  entries: EnvEntry[];
  /** Lines that could not be read. A cause repeats no part of a value, which may be secret. */
  faults: { line: number; cause: string }[];
}

const COMMENT = /^\s*(?:$|#|;|\/\/)/;
/** A colon counts only where it cannot be that of a URL or of `user:password`. */
const ASSIGNMENT = /^\s*(?:export\s+)?(?:([A-Za-z_][\w.-]*)\s*(?:=|:(?=\s|$))|([A-Z][A-Z\d]*_\w*)\s*:)/;
/** The end of a wrapped secret, which must not be repeated as if it were a name. */
const BASE64 = /^\s*[A-Za-z\d]{12,}={1,2}\s*$/;
/** Where a quote or bracket that was left open has run into the next setting. */
const NEXT_SETTING = /^\s*(?:export\s+)?[A-Z][A-Z\d]*_\w*\s*[=:]/;

/**
 * Reads a .env file, whose line ends are `\n`. The usual parsers pass over what they cannot read, and cut a value at
 * any `#`; here every line is a setting, a comment or a fault.
 */
export function parseEnv(text: string): EnvFile {
  const file: EnvFile = { entries: [], faults: [] };
  // Zero-width characters come with text copied from web pages, and no editor shows them.
  const lines = text.replace(/[\u200B\u2060]/g, '').split('\n');
  for (let index = 0; index < lines.length; index++) {
    const current = lines[index] ?? '';
    if (COMMENT.test(current)) continue;
    const line = index + 1;
    const [head, withEquals, withColon] = ASSIGNMENT.exec(current) ?? [];
    const name = withEquals ?? withColon;
    if (head === undefined || name === undefined || (BASE64.test(current) && /[a-z]/.test(name))) {
      file.faults.push({ line, cause: 'is not a setting; write NAME=value, or start a comment with #' });
      continue;
    }

    let end = index + 1;
    while (end < lines.length && !NEXT_SETTING.test(lines[end] ?? '')) end++;
    const { lineCount, ...reading } = readEnvValue(
      [current.slice(head.length), ...lines.slice(index + 1, end)].join('\n'),
    );
    if ('fault' in reading) file.faults.push({ line, cause: `${name} ${reading.fault}` });
    else file.entries.push({ name, line, ...reading });
    index += lineCount - 1;
  }
  return file;
}
