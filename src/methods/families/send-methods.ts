import * as z from 'zod';
import type { Config } from '../../config/load-config.js';
import { ErrorCode, RpcError, UnavailableError, unlessUnavailable } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import type { JsonText } from '../../rpc/json-text.js';
import { sleep } from '../../scheduling/sleep.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import type { PoolView } from '../../transactions/pool/pool-view.js';
import type { TransactionService } from '../../transactions/transaction-service.js';
import type { RunByName } from '../method-table.js';
import { method, type CallContext, type Method } from '../method.js';
import { address, bytes, uint } from '../params.js';

export interface SendParts {
  config: Config;
  /** Absent when the relay is read-only. */
  service?: Pick<TransactionService, 'send'>;
  view: Pick<PoolView, 'counts' | 'content' | 'contentFrom'>;
  run: RunByName;
}

/** EIP-7966's error code for a transaction that is in the pool but has no receipt when the timeout expires. */
const RECEIPT_TIMEOUT = 4;
/**
 * How long `eth_sendRawTransactionSync` waits for a receipt by default. This is below viem's 10 s request timeout, so
 * that a viem client still receives our timeout error, which contains the transaction hash.
 */
const DEFAULT_WAIT_MS = 9000;
const POLL_MS = { first: 25, max: 500 };

/** A timeout in milliseconds. Clients send a JSON number, but some nodes document it as hex, so both are accepted. */
const milliseconds = z.union([z.int().min(0), uint(64).transform(Number)], 'expected a number of milliseconds');

/**
 * Polls for a receipt with exponential backoff, and returns undefined if there is none by `untilMs`. Keeps polling if
 * the mirror node is unavailable, because an error would make the caller think that the transaction was not sent.
 */
async function pollForReceipt(
  untilMs: number,
  read: () => Promise<JsonText>,
  call: CallContext,
): Promise<JsonText | undefined> {
  for (let pauseMs = POLL_MS.first; !call.abandoned(); pauseMs = Math.min(2 * pauseMs, POLL_MS.max)) {
    const waitMs = Math.max(untilMs - performance.now(), POLL_MS.max);
    const late = (): Error => new UnavailableError('mirror node', 'it gave no receipt in time');
    const receipt = await withDeadline(read(), waitMs, late).catch(unlessUnavailable);
    if (receipt && receipt.text !== 'null') return receipt;
    const leftMs = untilMs - performance.now();
    if (leftMs <= 0) break;
    await sleep(Math.min(pauseMs, leftMs));
  }
  return undefined;
}

export function sendMethods({ config, service, view, run }: SendParts): Method[] {
  const send = (name: string, transaction: string, { caller }: CallContext): Promise<string> => {
    if (service) return service.send(transaction, caller);
    const message = `the method ${name} does not exist/is not available: this relay is read-only`;
    throw new RpcError(ErrorCode.methodNotFound, message);
  };
  const sends = [
    method({
      name: 'eth_sendRawTransaction',
      summary: 'Submits a signed transaction, and gives its hash once consensus has run it, or after 8 seconds.',
      params: { transaction: bytes },
      tier: 1,
      weight: 10,
      handler: ({ transaction }, call) => send('eth_sendRawTransaction', transaction, call),
    }),
    method({
      name: 'eth_sendRawTransactionSync',
      summary: 'Submits a signed transaction, and gives its receipt, or error 4 with its hash after the timeout.',
      params: { transaction: bytes, timeoutMs: milliseconds.optional() },
      tier: 1,
      weight: 20,
      handler: async ({ transaction, timeoutMs }, call) => {
        // Stop waiting before the server's request timeout, because that timeout's error does not include the hash.
        const longestMs = Math.max(0, config.SERVER_REQUEST_TIMEOUT_MS - 2 * POLL_MS.max);
        const waitMs = Math.min(timeoutMs === 0 ? DEFAULT_WAIT_MS : (timeoutMs ?? DEFAULT_WAIT_MS), longestMs);
        const untilMs = performance.now() + waitMs;
        const hash = await send('eth_sendRawTransactionSync', transaction, call);
        const receipt = await pollForReceipt(untilMs, () => run('eth_getTransactionReceipt', [hash], call), call);
        if (receipt) return receipt;
        const message = `the transaction was added to the pool but has no receipt after ${waitMs} ms`;
        throw new RpcError(RECEIPT_TIMEOUT, message, { data: hash });
      },
    }),
  ];
  if (!config.TXPOOL_API_ENABLED) return sends;

  return [
    ...sends,
    method({
      name: 'txpool_status',
      summary: 'How many transactions are pending, and how many are queued behind a missing nonce.',
      params: {},
      tier: 'default',
      handler: async () => {
        const { pending, queued } = await view.counts();
        return { pending: quantity(pending), queued: quantity(queued) };
      },
    }),
    method({
      name: 'txpool_content',
      summary: 'The pending and queued transactions, by sender and nonce.',
      params: {},
      tier: 'default',
      weight: 20,
      cache: 'never',
      handler: () => view.content(),
    }),
    method({
      name: 'txpool_contentFrom',
      summary: "One sender's pending and queued transactions, by nonce.",
      params: { address },
      tier: 'default',
      handler: (args) => view.contentFrom(args.address),
    }),
  ];
}
