import { parse } from 'lossless-json';

// A false match inside a string only costs time.
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;

function exactNumber(digits: string): number | bigint {
  const number = Number(digits);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(digits) ? number : BigInt(digits);
}

/** The mirror writes amounts above 2^53 as bare numbers, which JSON.parse rounds. Here they become bigints. */
export function parseMirrorJson(text: string): unknown {
  return LONG_INTEGER.test(text) ? parse(text, null, exactNumber) : JSON.parse(text);
}
