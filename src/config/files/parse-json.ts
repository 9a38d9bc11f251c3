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

/** Every token keeps its length, so that errors name the place in what was written. */
function tidy(text: string): string {
  return text.replace(TOKEN, (token, digits: string | undefined, space: string | undefined) =>
    space === undefined ? (digits?.replaceAll('_', '').padEnd(token.length) ?? token) : ' ',
  );
}

function parse({ text, source, fractionsAsText }: Written): unknown {
  const problem = (offset: number, cause: string): ConfigError => {
    const lines = text.slice(0, offset).split('\n');
    return new ConfigError([`${source}: line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${cause}`]);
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
export function parseJson({ text, source, fractionsAsText }: Written): unknown {
  try {
    return parse({ text: tidy(text), source, fractionsAsText });
  } catch (error) {
    // The parser recurses.
    throw error instanceof RangeError ? new ConfigError([`${source}: is nested too deeply`]) : error;
  }
}
