import type { Config } from '../config/load-config.js';
import { ErrorCode, RpcError } from '../rpc/errors.js';
import { quantity } from '../rpc/hex.js';
import type { Transactions } from '../transactions/create-transactions.js';
import { method, type Method } from './method.js';
import { address, bytes } from './params.js';

export function sendMethods(config: Config, { service, view }: Transactions): Method[] {
  const send = method({
    name: 'eth_sendRawTransaction',
    summary: 'Submits a signed transaction, and gives its hash once consensus has run it, or after 8 seconds.',
    params: { transaction: bytes },
    tier: 1,
    weight: 10,
    handler: ({ transaction }, { caller }) => {
      if (service) return service.send(transaction, caller);
      const message = 'the method eth_sendRawTransaction does not exist/is not available: this relay is read-only';
      throw new RpcError(ErrorCode.methodNotFound, message);
    },
  });
  if (!config.TXPOOL_API_ENABLED) return [send];

  return [
    send,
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
