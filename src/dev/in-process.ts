import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { Consensus, Receipt } from '../hedera/consensus.js';
import { errorSchema } from '../hedera/mirror/mirror-reader.js';
import type { MirrorTransport } from '../hedera/mirror/transport.js';
import { parseTransactionId } from '../hedera/transaction-id.js';
import { boundedMap } from '../values/bounded-map.js';
import { UnavailableError } from '../rpc/errors.js';

// These adapters let the development node's relay reach its simulated Hedera network (the devnet) through plain
// function calls. Going through HTTP, gRPC and the Hedera SDK would take most of a test suite's time.

const MAX_RECEIPTS = 20_000;
const ANSWERS = new Set([200, 400, 404, 501]);

const reasonOf = (body: string): string => errorSchema.parse(JSON.parse(body))._status.messages[0]?.message ?? '';

export function inProcessMirror(devnet: EditableDevnet): MirrorTransport {
  const transport: MirrorTransport = {
    async request({ path, body, meter }, read) {
      if (meter) meter.mirrorCalls++;
      const response = await devnet.askMirror(`/api/v1/${path}`, body);
      // Only a fork answers 503, when it cannot read its remote network. Pass on the reason.
      if (response.status === 503) throw new UnavailableError('mirror node', reasonOf(response.body));
      if (!ANSWERS.has(response.status)) throw new UnavailableError('mirror node', `it answered ${response.status}`);
      return read(response);
    },
    pinned: () => transport,
    shown: () => undefined,
  };
  return transport;
}

/**
 * Submits transactions to the devnet through function calls instead of gRPC. Uploading large call data as a separate
 * Hedera file is not supported, so the call data must be inside the transaction.
 */
export function inProcessConsensus(devnet: EditableDevnet): Consensus & { close(): Promise<void> } {
  const [node = ''] = Object.values(devnet.network);
  const receipts = boundedMap<{ receipt: Receipt | 'pending' }>(MAX_RECEIPTS);
  return {
    connect: () => Promise.resolve(),
    close: () => Promise.resolve(),
    nodeCount: () => 1,
    pickNode: () => node,
    healthy: () => true,
    reportFault: () => undefined,
    reportDelivery: () => undefined,
    receipt: (id) => Promise.resolve(receipts.get(id)?.receipt),
    async submit({ transactionId, maxFeeTinybars, body }) {
      if (body.operation !== 'EthereumTransaction') return { status: 'NOT_SUPPORTED' };
      const terms = { validStart: parseTransactionId(transactionId).validStartNanos, maxFeeTinybars };
      const transaction = { bytes: body.bytes, maxGasAllowanceTinybars: body.maxAllowanceTinybars };
      const known: { receipt: Receipt | 'pending' } = { receipt: 'pending' };
      const code = await devnet.submit({ ...transaction, ...terms }, (status) => (known.receipt = { status }));
      if (code === 'OK') receipts.set(transactionId, known);
      return { status: code };
    },
  };
}
