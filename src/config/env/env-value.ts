export interface EnvValue {
  value: string;
  /** Why the writer may have meant another value. It matters only if the name is one of the relay's. */
  doubt?: string;
  /** A `;` was dropped from its end. */
  semicolon?: boolean;
  /** What dotenv reads, where a `#` follows the value without a space. */
  beforeHash?: EnvValue;
}

type Reading = (EnvValue | { fault: string }) & { lineCount: number };

/** From an opening quote to those that close it. Word processors and chat programs put in the curly ones. */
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

/** What may follow a closing quote or bracket on its line. */
const LINE_END = /^(?:[^\S\n]*;)?(?:[^\S\n]+(?:#.*)?|#[^\S\n]+[^\s#].*)?(?:\n|$)/;
const STARTS_JSON = /^\s*[[{]/;
/** Strings and comments, in which brackets do not count; brackets; curly quotes. */
const JSON_TOKEN = /"(?:[^"\\\n]|\\.)*"|(?<=\s)#.*|(?<=[\s,[{])\/\/.*|\/\*[^]*?\*\/|[[\]{}“”„]/g;

const NEVER_CLOSED = 'has a quote that is never closed';

const linesIn = (text: string): number => text.split('\n').length;

/** The place of the quote that closes the one at the start, or what is wrong. */
function closingQuote(text: string, closers: string): number | string {
  // JSON is often put in quotes without its own being escaped, so there only a quote after a bracket closes it.
  const json = STARTS_JSON.test(text.slice(1));
  let fallback: number | undefined;
  for (let at = 1; at < text.length; at++) {
    if (!closers.includes(text.charAt(at))) continue;
    const escaped = text.startsWith('"') && text[at - 1] === '\\';
    if (LINE_END.test(text.slice(at + 1))) {
      if (json ? /[\]}]$/.test(text.slice(0, at).trimEnd()) : !escaped) return at;
      // A Windows folder ends in a backslash, and a password may start with a bracket.
      if (!text.slice(0, at).includes('\n')) fallback ??= at;
    } else if (!json && !escaped && text[at] === closers[0]) {
      return fallback ?? (text.slice(0, at).includes('\n') ? NEVER_CLOSED : 'has text after its closing quote');
    }
  }
  return fallback ?? NEVER_CLOSED;
}

function unquote(text: string, end: number): string {
  const inside = text.slice(1, end);
  // Other backslashes stay, for Windows paths, and so do all of those in JSON whose own quotes are not escaped.
  return text.startsWith('"') && !/(?<!\\)"/.test(inside) ? inside.replaceAll('\\"', '"') : inside;
}

function variableDoubt(value: string): string | undefined {
  if (!/\$\{\w+(?::?[-?+][^}]*)?\}|^\$[A-Z]+_[A-Z\d_]+$|^\$\(.*\)$/.test(value)) return undefined;
  return 'names a variable or a command, and those are not expanded; write the value itself, in single quotes if it has a $';
}

function readQuoted(text: string, closers: string): Reading {
  const end = closingQuote(text, closers);
  if (typeof end === 'string') return { fault: end, lineCount: 1 };
  const value = unquote(text, end);
  const lineCount = linesIn(value);
  // Only JSON and lists go on over lines. Anything else has met the quote of some comment.
  if (!STARTS_JSON.test(value) && /[^,\s]\s*\n/.test(value.trim())) {
    return { value, doubt: 'has a quote that is not closed on its line', lineCount };
  }
  return { value, doubt: text.startsWith("'") ? undefined : variableDoubt(value), lineCount };
}

/** Undefined if it only starts like JSON. */
function readBracketed(text: string): Reading | undefined {
  let depth = 0;
  let curly = false;
  for (const { 0: token, index } of text.matchAll(JSON_TOKEN)) {
    if ('“”„'.includes(token)) curly = true;
    if ('[{'.includes(token)) depth++;
    if (!']}'.includes(token) || --depth > 0) continue;

    const json = text.slice(0, index + 1);
    const lineCount = linesIn(json);
    if (!LINE_END.test(text.slice(json.length))) {
      return lineCount > 1 ? { fault: 'has text after its closing bracket', lineCount } : undefined;
    }
    const value = json.replace(JSON_TOKEN, (part) => (part.startsWith('#') ? '' : part));
    return {
      value,
      doubt: curly ? 'has curly quotes in its JSON; write straight ones' : variableDoubt(value),
      lineCount,
    };
  }
  return { fault: 'has a bracket that is never closed; if it is not JSON, put it in quotes', lineCount: linesIn(text) };
}

function plainDoubt(value: string): string | undefined {
  if (value.startsWith('=')) return 'has = twice; remove one, or put the value in quotes';
  if (/#\s/.test(value)) return 'has a # that may start a comment; put a space before it, or the value in quotes';
  if (/\s[A-Z]+_[A-Z\d_]+=/.test(value)) return 'has another setting on its line';
  if (/^[^"'“”‘’]*["'”’]$/.test(value)) return 'has a quote that is never opened';
  return variableDoubt(value);
}

function readPlain(line: string): EnvValue & { lineCount: 1 } {
  if (/^\s+#[^\s#]/.test(line)) {
    const doubt = 'has a # that may start a comment or its value; put a space after it, or the value in quotes';
    return { value: '', doubt, lineCount: 1 };
  }
  // As in a shell, a # starts a comment only after a space, so that a password may hold one.
  const written = line.replace(/(?:\s#|^#\s).*$/s, '').trim();
  const value = written.replace(/\s*;$/, '');
  const hashAt = value.search(/#\s/.test(value) ? /#\s/ : /#(?!\d)/);
  const beforeHash = hashAt > 0 ? readPlain(value.slice(0, hashAt)) : undefined;
  return { value, doubt: plainDoubt(value), semicolon: value !== written, beforeHash, lineCount: 1 };
}

/** Reads the value at the start of `text`, which is what follows a name and its `=`, up to the next setting. */
export function readEnvValue(text: string): Reading {
  const start = text.replace(/^[^\S\n]+/, '');
  const closers = QUOTES[start.charAt(0)];
  if (closers !== undefined) return readQuoted(start, closers);
  return (/^[[{]/.test(start) ? readBracketed(start) : undefined) ?? readPlain(text.split('\n', 1)[0] ?? '');
}

/** `docker --env-file` and some process managers leave a file's quotes on its values. */
export function withoutQuotes(text: string): string {
  const value = text.trim();
  const closers = QUOTES[value.charAt(0)];
  const end = closers === undefined ? undefined : closingQuote(value, closers);
  return typeof end === 'number' ? unquote(value, end) : value;
}
