import { parse } from 'lossless-json';

// Detects numbers that may exceed 2^53. A false match inside a string is harmless: it only selects the slower parser.
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;

function exactNumber(digits: string): number | bigint {
  const number = Number(digits);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(digits) ? number : BigInt(digits);
}

/**
 * Parses JSON, returning integers above 2^53 as bigints. The mirror node writes large amounts as plain JSON numbers,
 * which `JSON.parse` would round.
 */
export function parseMirrorJson(text: string): unknown {
  return LONG_INTEGER.test(text) ? parse(text, null, exactNumber) : JSON.parse(text);
}
