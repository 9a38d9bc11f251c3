/** The value of one entry in a .env file. */
export interface EnvValue {
  value: string;
  /**
   * A message that explains why the value may not be what its author meant, such as an unclosed quote. It is only
   * reported for the relay's own settings, because other programs may share the .env file.
   */
  ambiguity?: string;
  /** True if a trailing `;` was removed from the value. */
  semicolon?: boolean;
  /**
   * For an unquoted value that contains a `#` with no space before it: the part before the `#`. dotenv would read only
   * that part, and treat the rest as a comment.
   */
  beforeHash?: EnvValue;
}

/** A parsed value or a syntax error (`fault`), with the number of lines that it spans. */
type ValueResult = (EnvValue | { fault: string }) & { lineCount: number };

/**
 * Maps each opening quote to the characters that can close it. Curly quotes are included because word processors and
 * chat programs substitute them for straight ones.
 */
const QUOTES: Record<string, string | undefined> = {
  '"': '"”“',
  "'": "'’",
  '`': '`',
  '“': '”"',
  '”': '”',
  '„': '“”',
  '‘': "’'",
  '«': '»',
};

/** Matches what may follow a closing quote or bracket on the same line: an optional `;` and an optional comment. */
const LINE_END = /^(?:[^\S\n]*;)?(?:[^\S\n]+(?:#.*)?|#[^\S\n]+[^\s#].*)?(?:\n|$)/;
const STARTS_JSON = /^\s*[[{]/;
/** Matches brackets and curly quotes in JSON. Strings and comments are matched whole, to skip any brackets in them. */
const JSON_TOKEN = /"(?:[^"\\\n]|\\.)*"|(?<=\s)#.*|(?<=[\s,[{])\/\/.*|\/\*[^]*?\*\/|[[\]{}“”„]/g;

const NEVER_CLOSED = 'has a quote that is never closed';

const countLines = (text: string): number => text.split('\n').length;

/** Whether a value has several lines, although it is neither JSON nor a comma-separated list. */
export const spansLinesUnexpectedly = (value: string): boolean =>
  !STARTS_JSON.test(value) && /[^,\s]\s*\n/.test(value.trim());

/** Returns the index of the quote that closes the one at the start of `text`, or an error message. */
function findClosingQuote(text: string, closers: string): number | string {
  // People often wrap JSON in quotes without escaping the quotes inside it. So in JSON, only a quote that follows a
  // closing bracket ends the value.
  const json = STARTS_JSON.test(text.slice(1));
  let fallback: number | undefined;
  for (let at = 1; at < text.length; at++) {
    if (!closers.includes(text.charAt(at))) continue;
    const escaped = text.startsWith('"') && text[at - 1] === '\\';
    if (LINE_END.test(text.slice(at + 1))) {
      if (json ? /[\]}]$/.test(text.slice(0, at).trimEnd()) : !escaped) return at;
      // This quote ends a line, but seems to be escaped or inside JSON. Use it as the closing quote if no better one
      // follows, so that values such as "C:\dir\" and "[password" still parse.
      if (!text.slice(0, at).includes('\n')) fallback ??= at;
    } else if (!json && !escaped && text[at] === closers[0]) {
      return fallback ?? (text.slice(0, at).includes('\n') ? NEVER_CLOSED : 'has text after its closing quote');
    }
  }
  return fallback ?? NEVER_CLOSED;
}

function unquote(text: string, end: number): string {
  const inside = text.slice(1, end);
  // Unescape only `\"`, so that Windows paths keep their backslashes. If the value also has unescaped quotes, it is raw
  // JSON: leave it unchanged, because its `\"` sequences belong to the JSON.
  return text.startsWith('"') && !/(?<!\\)"/.test(inside) ? inside.replaceAll('\\"', '"') : inside;
}

function unexpandedVariableProblem(value: string): string | undefined {
  if (!/\$\{\w+(?::?[-?+][^}]*)?\}|^\$[A-Z]+_[A-Z\d_]+$|^\$\(.*\)$/.test(value)) return undefined;
  return 'names a variable or a command, and those are not expanded; write the value itself, in single quotes if it has a $';
}

function readQuoted(text: string, closers: string): ValueResult {
  const end = findClosingQuote(text, closers);
  if (typeof end === 'string') return { fault: end, lineCount: 1 };
  const value = unquote(text, end);
  const lineCount = countLines(value);
  // The closing quote was probably forgotten, and the parser has matched a quote in a later comment instead.
  if (spansLinesUnexpectedly(value)) {
    return { value, ambiguity: 'has a quote that is not closed on its line', lineCount };
  }
  return { value, ambiguity: text.startsWith("'") ? undefined : unexpandedVariableProblem(value), lineCount };
}

/** Reads unquoted JSON, which may span lines. Returns undefined if the value starts with a bracket but is not JSON. */
function readBracketed(text: string): ValueResult | undefined {
  let depth = 0;
  let curly = false;
  for (const { 0: token, index } of text.matchAll(JSON_TOKEN)) {
    if ('“”„'.includes(token)) curly = true;
    if ('[{'.includes(token)) depth++;
    if (!']}'.includes(token) || --depth > 0) continue;

    const json = text.slice(0, index + 1);
    const lineCount = countLines(json);
    if (!LINE_END.test(text.slice(json.length))) {
      return lineCount > 1 ? { fault: 'has text after its closing bracket', lineCount } : undefined;
    }
    const value = json.replace(JSON_TOKEN, (part) => (part.startsWith('#') ? '' : part));
    return {
      value,
      ambiguity: curly ? 'has curly quotes in its JSON; write straight ones' : unexpandedVariableProblem(value),
      lineCount,
    };
  }
  return {
    fault: 'has a bracket that is never closed; if it is not JSON, put it in quotes',
    lineCount: countLines(text),
  };
}

function unquotedValueProblem(value: string): string | undefined {
  if (value.startsWith('=')) return 'has = twice; remove one, or put the value in quotes';
  if (/#\s/.test(value)) return 'has a # that may start a comment; put a space before it, or the value in quotes';
  if (/\s[A-Z]+_[A-Z\d_]+=/.test(value)) return 'has another setting on its line';
  if (/^[^"'“”‘’]*["'”’]$/.test(value)) return 'has a quote that is never opened';
  return unexpandedVariableProblem(value);
}

function readUnquoted(line: string): EnvValue & { lineCount: 1 } {
  if (/^\s+#[^\s#]/.test(line)) {
    const ambiguity = 'has a # that may start a comment or its value; put a space after it, or the value in quotes';
    return { value: '', ambiguity, lineCount: 1 };
  }
  // As in a shell, a # only starts a comment after a space, so that passwords can contain #.
  const written = line.replace(/(?:\s#|^#\s).*$/s, '').trim();
  const value = written.replace(/\s*;$/, '');
  const hashAt = value.search(/#\s/.test(value) ? /#\s/ : /#(?!\d)/);
  const beforeHash = hashAt > 0 ? readUnquoted(value.slice(0, hashAt)) : undefined;
  return { value, ambiguity: unquotedValueProblem(value), semicolon: value !== written, beforeHash, lineCount: 1 };
}

/** Parses the value at the start of `text`, which runs from just after `NAME=` up to the next setting. */
export function readEnvValue(text: string): ValueResult {
  const start = text.replace(/^[^\S\n]+/, '');
  const closers = QUOTES[start.charAt(0)];
  if (closers !== undefined) return readQuoted(start, closers);
  return (/^[[{]/.test(start) ? readBracketed(start) : undefined) ?? readUnquoted(text.split('\n', 1)[0] ?? '');
}

/**
 * Strips the surrounding quotes from an environment variable's value. `docker --env-file` and some process managers
 * pass on the quotes from a .env file as part of the value.
 */
export function withoutQuotes(text: string): string {
  const value = text.trim();
  const closers = QUOTES[value.charAt(0)];
  const end = closers === undefined ? undefined : findClosingQuote(value, closers);
  return typeof end === 'number' ? unquote(value, end) : value;
}
