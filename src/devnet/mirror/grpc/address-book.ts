import type { ServerWritableStream } from '@grpc/grpc-js';
import { com, proto } from '@hiero-ledger/proto';
import { fileNum } from '../../../engine/formats/protobuf.js';
import { GRPC_STATUS } from '../../grpc-status.js';
import type { NodeEndpoint } from '../../consensus/queries/query-method.js';
import { ADDRESS_BOOK_FILES, nodeAddressOf } from '../../consensus/queries/system-files.js';

export const ADDRESS_BOOK_METHOD = '/com.hedera.mirror.api.proto.NetworkService/getNodes';

type Call = ServerWritableStream<Buffer, Uint8Array>;

/** Answers the mirror node's gRPC query for the address book, which lists the network's consensus nodes. */
export function streamAddressBook(call: Call, nodes: readonly NodeEndpoint[]): void {
  const query = parseQuery(call.request);
  if ('refusal' in query) {
    call.emit('error', { code: GRPC_STATUS.INVALID_ARGUMENT, details: query.refusal });
    return;
  }
  for (const node of nodes.slice(0, query.limit)) call.write(proto.NodeAddress.encode(nodeAddressOf(node)).finish());
  call.end();
}

function parseQuery(request: Buffer): { limit: number } | { refusal: string } {
  let query;
  try {
    query = com.hedera.mirror.api.proto.AddressBookQuery.decode(request);
  } catch {
    return { refusal: 'The request is not an AddressBookQuery' };
  }
  const { fileId, limit } = query;
  if (fileId && !ADDRESS_BOOK_FILES.includes(fileNum(fileId))) return { refusal: 'Not a valid address book file' };
  if (limit < 0) return { refusal: 'The limit must not be negative' };
  // A limit of 0 means "all nodes".
  return { limit: limit || Infinity };
}
