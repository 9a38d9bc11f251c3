// This folder reads files that operators write by hand. `read-text.ts` detects the encoding, this file parses the JSON,
// and `validate.ts` checks the result against a schema built with the helpers in `json-fields.ts`.

import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { ConfigError } from '../config-error.js';

interface JsonInput {
  text: string;
  /** The name of the file or setting, for error messages. */
  source: string;
  /**
   * Return numbers that have a decimal point or an exponent as their original text. Limits and amounts need this to
   * reject an ambiguous number such as 1.000, which may mean a thousand but would be parsed as 1.
   */
  fractionsAsText?: boolean;
}

/**
 * Matches digits grouped with underscores (group 1) and whitespace that JSON does not allow (group 2). Strings and
 * comments are matched whole, so that their contents are left unchanged.
 */
const TOKEN =
  /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[^]*?(?:\*\/|$)|((?<![\w.])\d+(?:_\d+)+(?![\w.]))|([^\S \t\n\r]|\u200B)/g;

/** Matches brackets and commas. Strings and comments are matched whole, to skip any brackets and commas in them. */
const STRUCTURE = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[^]*?(?:\*\/|$)|[[\]{},]/g;

/**
 * Removes underscores from numbers and replaces non-standard whitespace with spaces. Every token keeps its length, so
 * that error positions still match the original text.
 */
function normalizeTokens(text: string): string {
  return text.replace(TOKEN, (token, digits: string | undefined, space: string | undefined) =>
    space === undefined ? (digits?.replaceAll('_', '').padEnd(token.length) ?? token) : ' ',
  );
}

interface Position {
  line: number;
  column: number;
}

const START: Position = { line: 1, column: 1 };

/** Returns the line and column at the end of `text`, given that `text` starts at `from`. */
function positionAfter(text: string, from: Position): Position {
  const lines = text.split(/\r\n?|\n/);
  return {
    line: from.line + lines.length - 1,
    column: (lines.length > 1 ? 1 : from.column) + (lines.at(-1)?.length ?? 0),
  };
}

function parse({ text, source, fractionsAsText }: JsonInput, start: Position): unknown {
  const problem = (offset: number, cause: string): ConfigError => {
    const { line, column } = positionAfter(text.slice(0, offset), start);
    return new ConfigError([`${source}: line ${line}, column ${column}: ${cause}`]);
  };

  const valueOf = (node: Node): unknown => {
    const children = node.children ?? [];
    if (node.type === 'array') return children.map(valueOf);
    if (node.type === 'object') {
      const members = new Map<string, unknown>();
      for (const { children: [key, value] = [], offset } of children) {
        const name = String(key?.value);
        // Reject duplicate keys. JSON.parse would silently keep only the last value.
        if (members.has(name)) throw problem(offset, `${JSON.stringify(name)} appears twice`);
        members.set(name, value && valueOf(value));
      }
      return Object.fromEntries(members);
    }
    // Copy the string. V8 may store a substring as a reference into the source, which would keep the whole source text
    // in memory.
    if (node.type === 'string') return JSON.parse(JSON.stringify(node.value));
    if (node.type !== 'number') return node.value;
    const digits = text.slice(node.offset, node.offset + node.length);
    if (!/^-?\d+$/.test(digits)) return fractionsAsText ? digits : node.value;
    return Number.isSafeInteger(node.value) ? node.value : BigInt(digits);
  };

  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error) {
    const cause = /['‘’“”„]/.test(text.charAt(error.offset))
      ? 'text needs straight double quotes'
      : printParseErrorCode(error.error).replace(/(?<=.)[A-Z]/g, ' $&');
    throw problem(error.offset, `not valid JSON: ${cause.toLowerCase()}`);
  }
  return root && valueOf(root);
}

/**
 * Parses hand-written JSON, allowing comments, trailing commas and underscores between digits. Integers too large to be
 * represented exactly are returned as bigints. Throws a ConfigError if the text is invalid.
 */
export function parseJson(input: JsonInput, start = START): unknown {
  try {
    return parse({ ...input, text: normalizeTokens(input.text) }, start);
  } catch (error) {
    // The parser is recursive, so very deep nesting overflows the stack, which throws a RangeError.
    throw error instanceof RangeError ? new ConfigError([`${input.source}: is nested too deeply`]) : error;
  }
}

/**
 * Finds where a top-level array can be split: just after the first comma between its items at or beyond `from`. Returns
 * undefined if there is no such comma, or the text is not an array.
 */
function findSplitOffset(text: string, from: number): number | undefined {
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(STRUCTURE)) {
    if (token === '[' || (token === '{' && depth > 0)) depth++;
    else if ('{]}'.includes(token) && --depth <= 0) return undefined;
    else if (token === ',' && depth === 1 && index >= from) return index + 1;
  }
  return undefined;
}

/**
 * Like `parseJson`, but yields a long top-level array as several shorter arrays, because a syntax tree of the whole
 * array takes many times more memory than its text. Any other value is yielded whole.
 *
 * `pieces` is the text in chunks. The chunks are removed from the array as they are consumed.
 */
export function* parseJsonInParts(pieces: string[], options: Omit<JsonInput, 'text'>, partLength = 4096): Generator {
  let [text, start] = ['', START];
  while (pieces.length > 0) {
    // At least double the buffer each time. Otherwise a very long item would be rescanned for every chunk, which takes
    // quadratic time.
    const wanted = 2 * text.length;
    do text += pieces.shift() ?? '';
    while (text.length < wanted && pieces.length > 0);

    for (let cut = findSplitOffset(text, partLength); cut !== undefined; cut = findSplitOffset(text, partLength)) {
      yield parseJson({ ...options, text: `${text.slice(0, cut)}]` }, start);
      // Replace the comma at the split with `[`, so that the remaining text is an array again. Record the comma's line
      // and column, so that errors in the remaining text report their position in the original.
      start = positionAfter(text.slice(0, cut - 1), start);
      text = `[${text.slice(cut)}`;
    }
  }
  yield parseJson({ ...options, text }, start);
}
