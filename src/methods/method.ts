import type { z } from 'zod';
import type { Lifetime } from '../chain/finality.js';
import type { LogFilter } from '../chain/logs/log-filter.js';
import type { Meter } from '../hedera/mirror/transport.js';
import type { Caller } from '../rpc/caller.js';
import type { RateTier } from '../rpc/rate-tier.js';

/** What a subscription listens for. `full` requests full transaction objects instead of hashes. */
export type Subject =
  { kind: 'newHeads' | 'newPendingTransactions'; full: boolean } | { kind: 'logs'; filter: LogFilter };

/** The subscriptions of the WebSocket connection on which a request arrived. */
export interface Subscriptions {
  /** Starts a subscription. Resolves with its id once it is active, so that no later event can be missed. */
  open(subject: Subject): Promise<string>;
  /** Cancels a subscription. Returns false if this connection has no subscription with that id. */
  cancel(id: string): boolean;
}

/** Information about the request that a handler receives in addition to its parameters. */
export interface CallContext {
  caller: Caller;
  requestId: string;
  /** Counts the request's mirror calls. The handler of a `metered` method passes it to the mirror client. */
  meter: Meter;
  /**
   * Whether the response can no longer be delivered, because the request has timed out or the client has disconnected.
   */
  abandoned: () => boolean;
  /** The connection's subscriptions. Absent for HTTP requests. */
  subscriptions?: Subscriptions;
  /** The `User-Agent` header. Absent for WebSocket requests. */
  userAgent?: string;
}

interface Definition<Shape extends z.ZodRawShape, Result> {
  name: string;
  /** A one-sentence description, shown in /openrpc and in the API documentation. */
  summary: string;
  /** The parameters' schemas, in positional order. A parameter is optional if its schema accepts undefined. */
  params: Shape;
  tier: RateTier;
  /** How many units one call deducts from an API key's quota. Defaults to 1. */
  weight?: number;
  /**
   * Whether the API key's quota is also charged for each mirror node request that the handler counts in `call.meter`.
   * If only some calls do such work, this is a function that recognises them from their unvalidated parameters.
   */
  metered?: boolean | ((params: unknown) => boolean);
  /**
   * How long to cache the response, or a function that decides this. Setting this option, even to `never`, also makes
   * identical concurrent calls share one response. Leave it unset if the response depends on the caller.
   */
  cache?: Extract<Lifetime, string> | ((args: z.output<z.ZodObject<Shape>>, result: Result) => Lifetime);
  /** Returns the result as a JSON value or a `JsonText`. Throws an `RpcError` to return a JSON-RPC error. */
  handler: (args: z.output<z.ZodObject<Shape>>, call: CallContext) => Result | Promise<Result>;
}

export type Method = Definition<z.ZodRawShape, unknown>;

/**
 * Declares a method. Type-checks the handler against the parameter schemas, then erases those types so that all methods
 * fit in one table.
 */
export function method<Shape extends z.ZodRawShape, Result>(definition: Definition<Shape, Result>): Method {
  return definition as unknown as Method;
}
