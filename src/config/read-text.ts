import { readFileSync } from 'node:fs';
import { ConfigError } from './config-error.js';

function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Buffer): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    // Without `stream`, Node.js 20 decodes this label as Latin-1.
    return new TextDecoder('windows-1252').decode(bytes, { stream: true });
  }
}

/** Text that a person saved, in whatever encoding their editor chose. `source` names it in errors. */
export function decodeText(bytes: Buffer, source: string): string {
  const text = decode(bytes);
  if (text.includes('\0')) throw new ConfigError([`${source}: is not text in UTF-8, UTF-16 or Windows-1252`]);
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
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
