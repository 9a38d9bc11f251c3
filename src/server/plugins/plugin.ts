// These are the types of `hbar-relay/plugin`, so this file imports none of ours that imports anything.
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

export interface PluginHost<Options = unknown> {
  /** As written in RELAY_PLUGINS; `{}` if there are none. */
  options: Options;
  /** A pino logger, whose lines name the plugin. */
  logger: Record<'debug' | 'info' | 'warn' | 'error', Log>;
  /** What is registered here appears at /metrics. */
  registry: Registry;
  /** The relay's own connection, where Redis is enabled. It queues nothing while Redis is down. */
  redis?: { client: Redis | Cluster; /** Puts the relay's prefix before a name. */ key(name: string): string };
  /** An error that the caller gets as it is, when a hook or a method throws it. Any other is an internal error. */
  refusal(code: number, message: string, data?: unknown): Error;
}

export interface PluginCall {
  method: string;
  params: unknown;
  requestId: string;
  caller: { ip: string; /** The id of the caller's API key. */ keyId?: string };
}

export type PluginResponse = { result: unknown } | { error: { code: number; message: string; data?: unknown } };

export interface PluginMethod {
  name: string;
  summary: string;
  /** The names of its positional parameters. */
  params?: string[];
  /** Which request limit it counts against. Without one, DEFAULT_RATE_LIMIT. */
  tier?: 1 | 2 | 3;
  /** Gets the parameters in order, unchecked, and gives a JSON value. */
  handler(params: unknown[], call: Omit<PluginCall, 'method' | 'params'>): unknown;
}

export interface Plugin {
  /** Runs for each call that has passed the request limits. What it returns replaces those parts of the call. */
  onRequest?(call: PluginCall): Awaitable<Partial<Pick<PluginCall, 'method' | 'params'>> | undefined>;
  /** What it returns replaces the response. */
  onResponse?(call: PluginCall, response: PluginResponse): Awaitable<PluginResponse | undefined>;
  /** Sees every HTTP request before the relay does. */
  middleware?: Middleware[];
  methods?: PluginMethod[];
  /** By the name that IP_RATE_LIMIT_STORE selects. */
  rateLimitStores?: Record<string, RateLimitStore>;
  /** Runs when the relay stops, after the last call and before Redis is closed. */
  close?(): Awaitable<void>;
}

/** A plugin module's default export. */
export type CreatePlugin<Options = unknown> = (host: PluginHost<Options>) => Awaitable<Plugin>;
