import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { ConfigError } from '../config-error.js';

interface Written {
  text: string;
  /** Names the file or setting in errors. */
  source: string;
  /** For limits and amounts, whose formats must see what was written: as a number, 1.000 is 1 and never a thousand. */
  fractionsAsText?: boolean;
}

/** Strings and comments, which stay as they are; grouped digits; spaces that JSON does not know. */
const TOKEN =
  /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[^]*?(?:\*\/|$)|((?<![\w.])\d+(?:_\d+)+(?![\w.]))|([^\S \t\n\r]|\u200B)/g;

/** Brackets and commas, and the strings and comments in which they do not count. */
const STRUCTURE = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[^]*?(?:\*\/|$)|[[\]{},]/g;

/** Every token keeps its length, so that errors name the place in what was written. */
function tidy(text: string): string {
  return text.replace(TOKEN, (token, digits: string | undefined, space: string | undefined) =>
    space === undefined ? (digits?.replaceAll('_', '').padEnd(token.length) ?? token) : ' ',
  );
}

interface Place {
  line: number;
  column: number;
}

const START: Place = { line: 1, column: 1 };

/** The place after a text that starts at `from`. */
function placeAfter(text: string, from: Place): Place {
  const lines = text.split(/\r\n?|\n/);
  return {
    line: from.line + lines.length - 1,
    column: (lines.length > 1 ? 1 : from.column) + (lines.at(-1)?.length ?? 0),
  };
}

function parse({ text, source, fractionsAsText }: Written, start: Place): unknown {
  const problem = (offset: number, cause: string): ConfigError => {
    const { line, column } = placeAfter(text.slice(0, offset), start);
    return new ConfigError([`${source}: line ${line}, column ${column}: ${cause}`]);
  };

  const valueOf = (node: Node): unknown => {
    const children = node.children ?? [];
    if (node.type === 'array') return children.map(valueOf);
    if (node.type === 'object') {
      const members = new Map<string, unknown>();
      for (const { children: [key, value] = [], offset } of children) {
        const name = String(key?.value);
        // JSON.parse would keep the last and lose the first.
        if (members.has(name)) throw problem(offset, `${JSON.stringify(name)} appears twice`);
        members.set(name, value && valueOf(value));
      }
      return Object.fromEntries(members);
    }
    // Copied, since V8 keeps the whole text alive for as long as a slice of it.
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
 * Parses JSON as people write it, with comments, trailing commas and digits grouped by underscores. An integer too
 * large for a number is a bigint.
 */
export function parseJson(written: Written, start = START): unknown {
  try {
    return parse({ ...written, text: tidy(written.text) }, start);
  } catch (error) {
    // The parser recurses.
    throw error instanceof RangeError ? new ConfigError([`${written.source}: is nested too deeply`]) : error;
  }
}

/** The offset after the first comma between a list's own items that is at `from` or later. */
function cutOf(text: string, from: number): number | undefined {
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(STRUCTURE)) {
    if (token === '[' || (token === '{' && depth > 0)) depth++;
    else if ('{]}'.includes(token) && --depth <= 0) return undefined;
    else if (token === ',' && depth === 1 && index >= from) return index + 1;
  }
  return undefined;
}

/**
 * Like `parseJson`, but gives a long list as several short ones, since the tree of the whole takes many times the
 * memory of its text. Anything else is given whole. It empties `pieces`, the text, as it goes.
 */
export function* parseJsonInParts(pieces: string[], about: Omit<Written, 'text'>, partLength = 4096): Generator {
  let [text, start] = ['', START];
  while (pieces.length > 0) {
    // At least doubled, so that one long item is not searched again for each piece.
    const wanted = 2 * text.length;
    do text += pieces.shift() ?? '';
    while (text.length < wanted && pieces.length > 0);

    for (let cut = cutOf(text, partLength); cut !== undefined; cut = cutOf(text, partLength)) {
      yield parseJson({ ...about, text: `${text.slice(0, cut)}]` }, start);
      // A bracket takes the place of the comma.
      start = placeAfter(text.slice(0, cut - 1), start);
      text = `[${text.slice(cut)}`;
    }
  }
  yield parseJson({ ...about, text }, start);
}
