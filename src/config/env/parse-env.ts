import { readEnvValue, type EnvValue } from './env-value.js';

export interface EnvEntry extends EnvValue {
  name: string;
  /** The line number, starting at 1. */
  line: number;
}

export interface EnvFile {
  entries: EnvEntry[];
  /** The lines that could not be parsed. `cause` never quotes a value, because values may be secret. */
  faults: { line: number; cause: string }[];
}

const COMMENT = /^\s*(?:$|#|;|\/\/)/;
/** Matches `NAME=` or `NAME:`. The colon form is restricted so that it does not match a URL or `user:password`. */
const ASSIGNMENT = /^\s*(?:export\s+)?(?:([A-Za-z_][\w.-]*)\s*(?:=|:(?=\s|$))|([A-Z][A-Z\d]*_\w*)\s*:)/;
/**
 * Matches the last line of a base64 secret that was wrapped over several lines. Its `=` padding makes it look like an
 * assignment, and treating it as a setting's name would print part of the secret in a message.
 */
const BASE64 = /^\s*[A-Za-z\d]{12,}={1,2}\s*$/;
/** Matches a line that starts another setting. A value with an unclosed quote or bracket stops at such a line. */
const NEXT_SETTING = /^\s*(?:export\s+)?[A-Z][A-Z\d]*_\w*\s*[=:]/;

/**
 * Parses the text of a .env file, which must have `\n` line endings.
 *
 * Common parsers such as dotenv silently skip lines that they cannot parse, and truncate a value at any `#`. Here,
 * every line that is not a setting or a comment is reported in `faults`.
 */
export function parseEnv(text: string): EnvFile {
  const file: EnvFile = { entries: [], faults: [] };
  // Remove zero-width characters. They get pasted in from web pages, and are invisible in editors.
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
