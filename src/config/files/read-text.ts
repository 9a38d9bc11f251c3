import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { ConfigError } from '../config-error.js';
import type { Steps } from '../steps.js';

const PIECE_BYTES = 65_536;

function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** One character of UTF-8 beyond ASCII, or else one byte beyond ASCII, in text that has a character for each byte. */
const BEYOND_ASCII = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

// Without `stream`, Node.js 20 decodes this label as Latin-1.
const windows1252 = (bytes: Buffer): string => new TextDecoder('windows-1252').decode(bytes, { stream: true });

/** A file that two editors have saved is UTF-8 with a few bytes of Windows-1252 in it. */
function decodeLegacy(bytes: Buffer, source: string): string {
  const raw = bytes.toString('latin1');
  const parts = raw.match(BEYOND_ASCII) ?? [];
  const strays = parts.filter((part) => part.length === 1).length;
  if (strays > parts.length / 2 && !raw.startsWith('\xef\xbb\xbf')) {
    // Western words have few accents in a row. Other scripts' code pages give runs, and nothing tells which it is.
    const runAt = raw.search(/[\x80-\x9f\xa1-\xff]{4}/);
    if (runAt === -1) return windows1252(bytes);
    throw new ConfigError([
      `${source}: line ${lineAt(raw, runAt)}: is in an unknown code page; save the file as UTF-8`,
    ]);
  }
  return raw.replace(BEYOND_ASCII, (part) =>
    part.length === 1 ? windows1252(Buffer.from(part, 'latin1')) : Buffer.from(part, 'latin1').toString(),
  );
}

function decode(bytes: Buffer, source: string): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    return decodeLegacy(bytes, source);
  }
}

/** Text that a person saved, in whatever encoding their editor chose. `source` names it in errors. */
export function decodeText(bytes: Buffer, source: string): string {
  const text = decode(bytes, source)
    .replace(/^\uFEFF+/, '')
    .replace(/\r\n?/g, '\n');
  const zeroAt = text.indexOf('\0');
  if (zeroAt === -1) return text;
  // PowerShell's >> adds UTF-16 to a file of any encoding.
  const line = lineAt(text, zeroAt);
  const cause =
    line > 1
      ? `line ${line}: the encoding changes here; save it all as UTF-8`
      : 'is not text in UTF-8, UTF-16 or Windows-1252';
  throw new ConfigError([`${source}: ${cause}`]);
}

/** Undefined if the file does not exist. */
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

/** Throws at anything but sound Unicode. */
function* readUnicode(path: string): Steps<string[]> {
  const pieces: string[] = [];
  const bytes = Buffer.alloc(PIECE_BYTES);
  const file = openSync(path, 'r');
  try {
    let length = readSync(file, bytes);
    const decoder = new TextDecoder(encodingOf(bytes), { fatal: true });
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

/** Like `readText`, for a file that may be too long to decode at once. Its line ends may stay as they are. */
export function* readTextInPieces(path: string): Steps<string[] | undefined> {
  try {
    return yield* readUnicode(path);
  } catch {
    // A code page can be told only from the whole, and that is also how a problem gets its message.
    const text = readText(path);
    return text === undefined ? undefined : (text.match(/[^]{1,65536}/g) ?? []);
  }
}
