import { STATUS_CODES } from 'node:http';
import { formatResponse } from '../../rpc/envelope.js';
import type { RpcError } from '../../rpc/errors.js';

/** A whole HTTP response, for a socket that Node.js does not serve. It has the status and body that a POST would get. */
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
