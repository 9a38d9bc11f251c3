import { STATUS_CODES } from 'node:http';
import { formatResponse } from '../../rpc/envelope.js';
import type { RpcError } from '../../rpc/errors.js';

/**
 * Formats an error as a complete HTTP response, to be written directly to a socket that Node.js's HTTP server is not
 * handling. The response has the same form as for a rejected POST, with status 503 unless the error has its own.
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
