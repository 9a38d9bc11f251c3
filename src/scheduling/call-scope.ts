import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context } from '@opentelemetry/api';

/** A caller's place in the queues that all callers share. All of the caller's calls in flight use the same object. */
export interface Share {
  /** The caller's priority. While two callers both wait for a mirror, they are served in the ratio of their weights. */
  readonly weight: number;
  /** How many of the caller's JSON-RPC calls are in flight. */
  calls: number;
  /** How many of the caller's requests are waiting in a mirror's queue. */
  queuedRequests: number;
}

/** The relay's own requests, such as health checks and subscription feeds, take turns like a caller of this weight. */
const RELAY_WEIGHT = 16;

export const relayShare = (): Share => ({ weight: RELAY_WEIGHT, calls: 0, queuedRequests: 0 });

/** A mirror's queue decides at a call's first request whether to serve the call. The decision is recorded here. */
export interface Admission {
  /** Once this is true, the queue refuses none of the call's requests. Undefined until the first request. */
  granted?: boolean;
}

/** The mirror requests that one JSON-RPC call has made, for the log line of a slow call. */
export interface MirrorTimings {
  requests: number;
  /** The total time that the requests waited in the relay's own queue. */
  queuedMs: number;
  /** The total time that the mirrors took to respond. Requests that overlap are all counted. */
  responseMs: number;
  slowest?: { mirror: string; route: string; responseMs: number };
}

/**
 * Describes the JSON-RPC call on whose behalf code is running. The scope travels with the call's async context, so the
 * caches between a method and the mirror client need not pass it on.
 */
export interface CallScope {
  readonly requestId: string;
  readonly share: Share;
  /** The calls of a batch can have the same object, so that they are served or refused together. */
  readonly admission: Admission;
  /** The W3C `traceparent` header that the client sent. */
  readonly traceparent?: string;
  /** The parent for the call's OpenTelemetry spans. Absent if tracing is off. */
  readonly trace?: Context;
  /** Whether the response can no longer be delivered, because the call has timed out or the client has disconnected. */
  abandoned(): boolean;
  /** Orders the call among its caller's other calls in a mirror's queue. Starts as the time at which the call began. */
  rankMs: number;
  readonly mirror: MirrorTimings;
}

/** `call` is cleared when the method returns. Work that continues after that, such as a timer, belongs to no call. */
const storage = new AsyncLocalStorage<{ call?: CallScope } | undefined>();
let openScopes = 0;

/** Runs `work`, and everything that it starts, on behalf of a call. Calls `onEnd` when `work` has finished. */
export function insideCall<T>(call: CallScope, work: () => T, onEnd?: () => void): T {
  const store: { call?: CallScope } = { call };
  const end = (): void => {
    store.call = undefined;
    onEnd?.();
    // Before Node.js 24, an enabled AsyncLocalStorage slows down every promise. `run` enables it again when needed.
    if (--openScopes === 0) storage.disable();
  };
  openScopes++;
  let result: T | undefined;
  try {
    result = storage.run(store, work);
    return result;
  } finally {
    if (result instanceof Promise) result.then(end, end);
    else end();
  }
}

/**
 * Runs `work` on behalf of the relay itself. Use this to start background work from inside a call. The background work
 * would otherwise wait behind that caller's other requests.
 */
export function outsideCall<T>(work: () => T): T {
  return currentCall() ? storage.run(undefined, work) : work();
}

/** Returns the call on whose behalf the current code is running, or undefined for the relay's own work. */
export function currentCall(): CallScope | undefined {
  return storage.getStore()?.call;
}

/**
 * Whether `call` would get some data much sooner by fetching the data itself than by waiting for `owner`, a call that is
 * fetching it already. A caller's wait in a mirror's queue grows with its calls in flight, and shrinks with its weight.
 * Equally busy callers always share, so a crowd that asks for the same block causes few repeated requests.
 */
export function isFarBehind(owner: CallScope | undefined, call: CallScope | undefined): boolean {
  if (!owner || owner.share.queuedRequests === 0) return false;
  const load = ({ calls, weight }: Share): number => Math.max(calls, 1) / weight;
  return load(owner.share) > 2 * load(call?.share ?? relayShare());
}
