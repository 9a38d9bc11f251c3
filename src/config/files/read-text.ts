import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { ConfigError } from '../config-error.js';
import type { Steps } from '../steps.js';

const PIECE_BYTES = 65_536;

function detectEncoding(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/**
 * Matches one multi-byte UTF-8 sequence, or else a single non-ASCII byte. The text must have been decoded as Latin-1,
 * so that each character stands for one byte.
 */
const NON_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

// `stream: true` is a workaround: without it, Node.js 20 decodes windows-1252 as Latin-1.
const windows1252 = (bytes: Buffer): string => new TextDecoder('windows-1252').decode(bytes, { stream: true });

/**
 * Decodes bytes that are not valid Unicode, either as Windows-1252 or as UTF-8 with some Windows-1252 bytes mixed in.
 * The mix occurs when a file has been saved by two editors that use different encodings.
 */
function decodeLegacy(bytes: Buffer, source: string): string {
  const raw = bytes.toString('latin1');
  const parts = raw.match(NON_ASCII) ?? [];
  const nonUtf8Bytes = parts.filter((part) => part.length === 1).length;
  if (nonUtf8Bytes > parts.length / 2 && !raw.startsWith('\xef\xbb\xbf')) {
    // Assume Windows-1252, unless there are four non-ASCII bytes in a row. Western European text rarely has those, so
    // the file probably uses another code page, such as a Cyrillic one. Reject it, as we cannot tell which.
    const runAt = raw.search(/[\x80-\x9f\xa1-\xff]{4}/);
    if (runAt === -1) return windows1252(bytes);
    throw new ConfigError([
      `${source}: line ${lineAt(raw, runAt)}: is in an unknown code page; save the file as UTF-8`,
    ]);
  }
  return raw.replace(NON_ASCII, (part) =>
    part.length === 1 ? windows1252(Buffer.from(part, 'latin1')) : Buffer.from(part, 'latin1').toString(),
  );
}

function decode(bytes: Buffer, source: string): string {
  try {
    return new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    return decodeLegacy(bytes, source);
  }
}

/**
 * Decodes a text file in UTF-8, UTF-16 or Windows-1252, removes any byte order mark and converts line endings to `\n`.
 * `source` is the name to use in error messages.
 */
export function decodeText(bytes: Buffer, source: string): string {
  const text = decode(bytes, source)
    .replace(/^\uFEFF+/, '')
    .replace(/\r\n?/g, '\n');
  const zeroAt = text.indexOf('\0');
  if (zeroAt === -1) return text;
  // NUL characters that start after the first line suggest UTF-16 text appended to a file in another encoding.
  // PowerShell's `>>` operator does that.
  const line = lineAt(text, zeroAt);
  const cause =
    line > 1
      ? `line ${line}: the encoding changes here; save it all as UTF-8`
      : 'is not text in UTF-8, UTF-16 or Windows-1252';
  throw new ConfigError([`${source}: ${cause}`]);
}

/** Reads and decodes a text file. Returns undefined if the file does not exist. */
export function readText(path: string): string | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return undefined;
    throw new ConfigError([`${path}: cannot be read (${code ?? 'unknown error'})`]);
  }
  return decodeText(bytes, path);
}

/**
 * Reads a file in chunks, yielding after each one. Throws unless it is valid UTF-8 or UTF-16 without NUL characters.
 */
function* readUnicode(path: string): Steps<string[]> {
  const pieces: string[] = [];
  const bytes = Buffer.alloc(PIECE_BYTES);
  const file = openSync(path, 'r');
  try {
    let length = readSync(file, bytes);
    const decoder = new TextDecoder(detectEncoding(bytes), { fatal: true });
    for (; length > 0; length = readSync(file, bytes)) {
      const piece = decoder.decode(bytes.subarray(0, length), { stream: true });
      if (piece.includes('\0')) throw new Error('The encoding changes');
      pieces.push(pieces.length === 0 ? piece.replace(/^\uFEFF+/, '') : piece);
      yield;
    }
    return [...pieces, decoder.decode()];
  } finally {
    closeSync(file);
  }
}

/**
 * Like `readText`, but reads a potentially large file in chunks. Line endings are not necessarily converted to `\n`.
 */
export function* readTextInPieces(path: string): Steps<string[] | undefined> {
  try {
    return yield* readUnicode(path);
  } catch {
    // Fall back to reading the whole file. Detecting a legacy encoding needs all of the bytes, and `readText` also
    // produces the proper error message if the file cannot be read.
    const text = readText(path);
    return text === undefined ? undefined : (text.match(/[^]{1,65536}/g) ?? []);
  }
}
