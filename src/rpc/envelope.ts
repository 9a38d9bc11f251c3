import { isLosslessNumber, parse as parseLossless } from 'lossless-json';
import { ErrorCode, RpcError } from './errors.js';
import { isObject } from './is-object.js';
import type { JsonText } from './json-text.js';

export interface RpcRequest {
  /** The id as JSON, to be echoed. Absent in a notification. */
  id?: string;
  method: string;
  params: unknown;
}

interface InvalidRequest {
  id: string;
  error: RpcError;
}

export type Message = RpcRequest | InvalidRequest;

/** No method needs more than 6 levels, and deep values overflow the stack of whatever walks them. */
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

/** Reads a body as geth does. An array is a batch. */
export function parseMessages(body: string): Message | Message[] {
  let json: unknown;
  try {
    json = JSON.parse(body);
  } catch {
    return { id: 'null', error: parseError() };
  }
  if (tooDeep(json, 0))
    return { id: 'null', error: invalidRequest(`request is nested deeper than ${MAX_DEPTH} levels`) };

  // Clients that number their requests with 64 bits would not find a rounded id.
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

/** What a response has before its result. */
export const resultHead = (id: string): string => `{"jsonrpc":"2.0","id":${id},"result":`;

export function formatResponse(id: string, outcome: JsonText | RpcError): string {
  if (!(outcome instanceof RpcError)) return `${resultHead(id)}${outcome.text}}`;
  const { code, message, data } = outcome;
  return `{"jsonrpc":"2.0","id":${id},"error":${JSON.stringify({ code, message, data })}}`;
}
