import type { z } from 'zod';
import type { Lifetime } from '../chain/finality.js';
import type { LogFilter } from '../chain/logs/log-filter.js';
import type { Meter } from '../hedera/mirror/transport.js';
import type { Caller } from '../rpc/caller.js';
import type { RateTier } from '../rpc/rate-tier.js';

/** What a subscription follows. `full` asks for whole transactions. */
export type Subject =
  { kind: 'newHeads' | 'newPendingTransactions'; full: boolean } | { kind: 'logs'; filter: LogFilter };

/** The subscriptions of the socket that a call came on. */
export interface Subscriptions {
  /** Gives the id, once nothing that happens from now on can be missed. */
  open(subject: Subject): Promise<string>;
  /** False if the socket has no such subscription. */
  cancel(id: string): boolean;
}

/** What a handler knows of the call beyond its parameters. */
export interface CallContext {
  caller: Caller;
  requestId: string;
  /** A `metered` method hands this to the mirror client. */
  meter: Meter;
  /** Whether an answer would be lost: the call has run out of time, or its client has gone. */
  abandoned: () => boolean;
  /** Absent over HTTP. */
  subscriptions?: Subscriptions;
  /** Absent over WebSocket. */
  userAgent?: string;
}

interface Definition<Shape extends z.ZodRawShape, Result> {
  name: string;
  /** One sentence, for /openrpc and the API page. */
  summary: string;
  /** In positional order. One that accepts undefined is optional. */
  params: Shape;
  tier: RateTier;
  /** The units that a call takes from an API key's quota. Default 1. */
  weight?: number;
  /** Whether an API key is also charged afterwards, for the mirror calls that it caused. */
  metered?: boolean;
  /** With a rule, equal calls in flight also share one answer, so the answer must not depend on the caller. */
  cache?: Extract<Lifetime, string> | ((args: z.output<z.ZodObject<Shape>>, result: Result) => Lifetime);
  /** Gives a JSON value or a JsonText, and throws an RpcError to refuse. */
  handler: (args: z.output<z.ZodObject<Shape>>, call: CallContext) => Result | Promise<Result>;
}

export type Method = Definition<z.ZodRawShape, unknown>;

/** Ties a handler's types to its parameters, then forgets them, so that methods fit in one table. */
export function method<Shape extends z.ZodRawShape, Result>(definition: Definition<Shape, Result>): Method {
  return definition as unknown as Method;
}
