// src/rpc holds the JSON-RPC building blocks that the other layers share. This file parses requests and formats
// responses, errors.ts defines the errors that clients see, and caller.ts describes who sent a request.
// transaction-codec.ts converts signed Ethereum transactions to and from bytes, and transaction-json.ts formats them
// for responses. hex.ts encodes quantities and bytes, and json-text.ts wraps results that are already serialised.

import { isLosslessNumber, parse as parseLossless } from 'lossless-json';
import { ErrorCode, RpcError } from './errors.js';
import { isObject } from '../values/is-object.js';
import type { JsonText } from './json-text.js';

export interface RpcRequest {
  /** The request's id as JSON text, ready to be copied into the response. Absent in a notification. */
  id?: string;
  method: string;
  params: unknown;
}

interface InvalidRequest {
  id: string;
  error: RpcError;
}

export type Message = RpcRequest | InvalidRequest;

/**
 * The deepest nesting allowed in a request. No method needs more than 6 levels, and a very deep value would overflow
 * the stack of any code that walks it recursively.
 */
const MAX_DEPTH = 32;

export function invalidRequest(message: string, status = 400): RpcError {
  return new RpcError(ErrorCode.invalidRequest, message, { http: { status } });
}

export const parseError = (): RpcError => new RpcError(ErrorCode.parse, 'parse error', { http: { status: 400 } });

function tooDeep(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (depth === MAX_DEPTH) return true;
  return (Array.isArray(value) ? value : Object.values(value)).some((child) => tooDeep(child, depth + 1));
}

function toMessage(value: unknown, exactId: () => string): Message {
  if (!isObject(value)) return { id: 'null', error: invalidRequest('invalid request') };
  const { jsonrpc, id, method, params } = value;
  if (typeof id === 'object' && id !== null) return { id: 'null', error: invalidRequest('invalid request') };

  let idText: string | undefined;
  if (typeof id === 'number' && !Number.isSafeInteger(id)) idText = exactId();
  else if (id !== undefined) idText = JSON.stringify(id);

  if (jsonrpc !== '2.0' || typeof method !== 'string' || method === '') {
    return { id: idText ?? 'null', error: invalidRequest('invalid request') };
  }
  return { id: idText, method, params };
}

/** Parses a request body the way geth does. Returns an array for a batch, and a single message otherwise. */
export function parseMessages(body: string): Message | Message[] {
  let json: unknown;
  try {
    json = JSON.parse(body);
  } catch {
    return { id: 'null', error: parseError() };
  }
  if (tooDeep(json, 0))
    return { id: 'null', error: invalidRequest(`request is nested deeper than ${MAX_DEPTH} levels`) };

  // `JSON.parse` rounds integers above 2^53, and a client with 64-bit ids could not match a rounded id to its request.
  // When a numeric id is not a safe integer, parse the body again losslessly to get the exact digits.
  let exact: unknown[] | undefined;
  const exactId = (index: number): string => {
    exact ??= [parseLossless(body, null, { onDuplicateKey: ({ newValue }) => newValue })].flat();
    const item = exact[index];
    return isObject(item) && isLosslessNumber(item.id) ? item.id.value : 'null';
  };

  if (!Array.isArray(json)) return toMessage(json, () => exactId(0));
  if (json.length === 0) return { id: 'null', error: invalidRequest('empty batch') };
  return json.map((item, index) => toMessage(item, () => exactId(index)));
}

/** Returns the start of a success response, up to the point where the result goes. */
export const resultHead = (id: string): string => `{"jsonrpc":"2.0","id":${id},"result":`;

export function formatResponse(id: string, outcome: JsonText | RpcError): string {
  if (!(outcome instanceof RpcError)) return `${resultHead(id)}${outcome.text}}`;
  const { code, message, data } = outcome;
  return `{"jsonrpc":"2.0","id":${id},"error":${JSON.stringify({ code, message, data })}}`;
}
