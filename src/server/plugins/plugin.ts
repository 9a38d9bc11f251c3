// The public types of `hbar-relay/plugin`. To keep internal types out of the public API, this file may import a relay
// module only if that module has no imports of its own.

import type { Cluster, Redis } from 'ioredis';
import type { Middleware } from 'koa';
import type { Registry } from 'prom-client';
import type { RateLimitStore, RateLimitUsage } from '../../traffic/limits/rate-limit-store.js';

export type { RateLimitStore, RateLimitUsage };

type Awaitable<T> = T | Promise<T>;

interface Log {
  (message: string): void;
  (fields: object, message: string): void;
}

/** What the relay passes to a plugin when it starts the plugin. */
export interface PluginHost<Options = unknown> {
  /** The plugin's options from RELAY_PLUGINS, or `{}` if it has none. */
  options: Options;
  /** A pino logger that adds the plugin's name to every line. */
  logger: Record<'debug' | 'info' | 'warn' | 'error', Log>;
  /** The relay's Prometheus registry. Metrics registered here appear at /metrics. */
  registry: Registry;
  /**
   * The relay's own Redis connection, if Redis is enabled. While Redis is down, commands fail instead of being queued.
   */
  redis?: {
    client: Redis | Cluster;
    /** Returns the full Redis key for `name`, including the relay's prefix. */
    key(name: string): string;
  };
  /**
   * Creates a JSON-RPC error for a hook or method to throw. The client receives this error unchanged, whereas any other
   * thrown error is reported as an internal error.
   */
  refusal(code: number, message: string, data?: unknown): Error;
}

export interface PluginCall {
  method: string;
  params: unknown;
  requestId: string;
  caller: {
    ip: string;
    /** The id of the caller's API key. */
    keyId?: string;
  };
}

export type PluginResponse = { result: unknown } | { error: { code: number; message: string; data?: unknown } };

export interface PluginMethod {
  name: string;
  summary: string;
  /** The names of the method's positional parameters. */
  params?: string[];
  /** Selects the method's rate limit setting: 1 means TIER_1_RATE_LIMIT, and so on. Defaults to DEFAULT_RATE_LIMIT. */
  tier?: 1 | 2 | 3;
  /** Implements the method. Receives the parameters in order, without validation, and returns a JSON value. */
  handler(params: unknown[], call: Omit<PluginCall, 'method' | 'params'>): unknown;
}

/** Signs for the operator with a key that stays outside the relay, for example in a KMS or HSM. */
export interface OperatorSigner {
  /** The secp256k1 or Ed25519 public key, as raw bytes or in DER (SubjectPublicKeyInfo). */
  publicKey: Uint8Array;
  /**
   * Signs `data` as it is. For a secp256k1 key, `data` is a 32-byte digest, and the signature may be in DER or raw (`r`
   * and `s`), with a high or low `s`. For an Ed25519 key, `data` is the whole message. `signal` aborts when the relay
   * stops waiting, after 5 s.
   */
  sign(data: Uint8Array, signal: AbortSignal): Awaitable<Uint8Array>;
}

export interface Plugin {
  /** Runs before each call that has passed the rate limits. Return `method` or `params` to replace them in the call. */
  onRequest?(call: PluginCall): Awaitable<Partial<Pick<PluginCall, 'method' | 'params'>> | undefined>;
  /** Runs after a call has produced a result or an error. Return a response to replace the original. */
  onResponse?(call: PluginCall, response: PluginResponse): Awaitable<PluginResponse | undefined>;
  /** Koa middleware that runs on every HTTP request, before the relay's own handlers. */
  middleware?: Middleware[];
  methods?: PluginMethod[];
  /** Custom rate limit stores, by name. Set IP_RATE_LIMIT_STORE to a store's name to use it. */
  rateLimitStores?: Record<string, RateLimitStore>;
  /** Signs the operator's transactions. It is used only if OPERATOR_KEY_MAIN is not set. */
  operatorSigner?: OperatorSigner;
  /** Runs when the relay stops, after the last call and before Redis is closed. */
  close?(): Awaitable<void>;
}

/** The function that a plugin module must export as its default. */
export type CreatePlugin<Options = unknown> = (host: PluginHost<Options>) => Awaitable<Plugin>;
