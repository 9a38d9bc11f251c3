import { STATUS_CODES } from 'node:http';
import { formatResponse } from '../../rpc/envelope.js';
import type { RpcError } from '../../rpc/errors.js';

/**
 * Formats an error as the full text of an HTTP response, to write to a raw socket such as a rejected WebSocket
 * handshake. The body is a JSON-RPC error, and the status is 503 unless the error specifies another.
 */
export function rawRefusal(refusal: RpcError): string {
  const { status = 503, headers } = refusal.http ?? {};
  const body = formatResponse('null', refusal);
  const fields = {
    ...headers,
    Connection: 'close',
    'Content-Type': 'application/json',
    'Content-Length': Buffer.byteLength(body),
  };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}`);
  return [`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`, ...lines, '', body].join('\r\n');
}
