import * as z from 'zod';
import type { Config } from '../../config/load-config.js';
import { ErrorCode, invalidParams, RpcError } from '../../rpc/errors.js';
import { logQuery, type LogQuery } from '../log-params.js';
import { method, type CallContext, type Method, type Subject, type Subscriptions } from '../method.js';
import { either, optional } from '../params.js';

const KINDS = ['newHeads', 'logs', 'newPendingTransactions'];

/**
 * The second parameter of `eth_subscribe`. `includeTransactions` makes `newHeads` return full transactions. It is not
 * standard, and comes from Hiero's JSON-RPC relay.
 */
type Options = boolean | (LogQuery & { includeTransactions?: boolean }) | undefined;

function optionsSchema(config: Config): z.ZodType<Options> {
  const forHeads = z.object({ includeTransactions: optional(z.boolean()) }, 'expected a filter object');
  return either(
    z.boolean('expected a filter object or a boolean'),
    z.intersection(logQuery(config), forHeads),
  ).optional();
}

const wrongOptions = (problem: string): RpcError => invalidParams(`invalid argument 1 (options): ${problem}`);

function subjectOf(kind: string, given: Options, config: Config): Subject {
  if (kind === 'newPendingTransactions') {
    if (typeof given === 'object') throw wrongOptions('expected a boolean');
    return { kind, full: given ?? false };
  }
  if (kind === 'newHeads' && config.WS_NEW_HEADS_ENABLED) {
    if (typeof given === 'boolean') throw wrongOptions('expected an object');
    return { kind, full: given?.includeTransactions ?? false };
  }
  if (kind !== 'logs') {
    throw new RpcError(ErrorCode.methodNotFound, `no "${kind.slice(0, 100)}" subscription in eth namespace`);
  }

  if (typeof given === 'boolean') throw wrongOptions('expected a filter object');
  const filter = given?.filter ?? { addresses: [], topics: [] };
  const limit = config.WS_MULTIPLE_ADDRESSES_ENABLED ? config.WS_MULTIPLE_ADDRESSES_LIMIT : 1;
  if (filter.addresses.length > limit) throw wrongOptions(`too many addresses: the limit is ${limit}`);
  return { kind, filter };
}

export function subscriptionMethods(config: Config): Method[] {
  function subscriptionsOf({ subscriptions }: CallContext): Subscriptions {
    if (subscriptions && config.SUBSCRIPTIONS_ENABLED) return subscriptions;
    throw new RpcError(ErrorCode.methodNotFound, 'notifications not supported');
  }

  return [
    method({
      name: 'eth_subscribe',
      summary:
        'Over WebSocket: follows newHeads, logs or newPendingTransactions, and gives the id of the subscription.',
      // The schema accepts any string, because geth reports an unknown kind as "method not found", not "invalid
      // params".
      params: {
        kind: z.string('expected the name of a subscription').meta({ enum: KINDS }),
        options: optionsSchema(config),
      },
      tier: 2,
      handler: (args, call) => subscriptionsOf(call).open(subjectOf(args.kind, args.options, config)),
    }),
    method({
      name: 'eth_unsubscribe',
      summary: 'Over WebSocket: ends a subscription of this socket. True if there was one.',
      params: { id: z.string('expected a subscription id') },
      tier: 2,
      handler: ({ id }, call) => subscriptionsOf(call).cancel(id.toLowerCase()),
    }),
  ];
}
