// This folder defines the JSON-RPC methods. Each method is declared once, as data (see `method.ts`), in a file under
// `families/`. The table in this file dispatches a request: it looks in the response cache (`answer-cache.ts`),
// validates the parameters (`read-arguments.ts`) and calls the handler. `openrpc/` generates the API description from
// the same declarations.

import type { Lifetime } from '../chain/finality.js';
import { methodNotFound, RpcError } from '../rpc/errors.js';
import { holderOf } from '../rpc/holder.js';
import { JsonText } from '../rpc/json-text.js';
import type { AnswerCache } from './answer-cache.js';
import type { CallContext, Method } from './method.js';
import { readArguments } from './read-arguments.js';

/**
 * Calls one method from another method's handler. The inner call skips rate limits and plugin hooks, because the outer
 * call has already passed them.
 */
export type RunByName = (name: string, params: unknown[], call: CallContext) => Promise<JsonText>;

/** The methods that are in the table only with SIMULATION_ENABLED. */
const SIMULATION_METHODS = new Set(['eth_simulateV1', 'eth_createAccessList', 'debug_traceCall', 'trace_call']);

const cacheKey = (name: string, params: unknown): string => `${name} ${JSON.stringify(params)}`;

/** Holds all the methods that this relay serves, and dispatches calls to them. */
export class MethodTable {
  #methods: ReadonlyMap<string, Method>;

  constructor(
    methods: Method[],
    private answers: AnswerCache,
  ) {
    this.#methods = new Map(methods.map((method) => [method.name, method]));
  }

  /**
   * Replaces the handlers and the response cache, as the development node does after it edits the chain. The new
   * methods must have the same names as the old ones.
   */
  replace(methods: Method[], answers: AnswerCache): void {
    this.#methods = new Map(methods.map((method) => [method.name, method]));
    this.answers = answers;
  }

  /** Returns the methods in the given namespaces (such as `eth`), keyed by name. `*` matches every namespace. */
  within(namespaces: readonly string[]): ReadonlyMap<string, Method> {
    const served = (name: string): boolean => namespaces.some((space) => space === '*' || name.startsWith(`${space}_`));
    return new Map([...this.#methods].filter(([name]) => served(name)));
  }

  /** Returns the error for a method that is not served. It names the setting if simulation is turned off. */
  notFound(name: string): RpcError {
    const error = methodNotFound(name);
    if (!SIMULATION_METHODS.has(name) || this.#methods.has(name)) return error;
    return new RpcError(error.code, `${error.message}: the relay's operator must set SIMULATION_ENABLED=true`);
  }

  /** Returns the cached response to a call, if there is one. */
  cached({ name, cache }: Method, params: unknown): JsonText | undefined {
    return cache === undefined ? undefined : this.answers.find(cacheKey(name, params));
  }

  /** Runs a method. A cache hit is returned synchronously, without validating the parameters again. */
  run({ name }: Pick<Method, 'name'>, params: unknown, call: CallContext): JsonText | Promise<JsonText> {
    const method = this.#methods.get(name);
    if (!method) throw this.notFound(name);
    const { cache } = method;
    if (cache === undefined) return this.#runUncached(method, params, call);

    const key = cacheKey(name, params);
    const cached = this.answers.find(key);
    if (cached) return cached;
    const work = async (): Promise<{ answer: JsonText; lifetime: Lifetime }> => {
      const args = readArguments(method, params);
      const result = await method.handler(args, call);
      return { answer: JsonText.of(result), lifetime: typeof cache === 'string' ? cache : cache(args, result) };
    };
    // A metered method waits in its caller's own queue. Another caller must not join it there, or that caller would
    // wait behind the first one's backlog, and be refused along with it.
    const isMetered = typeof method.metered === 'function' ? method.metered(params) : method.metered;
    return this.answers.compute(key, work, isMetered ? holderOf(call.caller) : undefined);
  }

  readonly runByName: RunByName = async (name, params, call) => this.run({ name }, params, call);

  #runUncached(method: Method, params: unknown, call: CallContext): JsonText | Promise<JsonText> {
    const result = method.handler(readArguments(method, params), call);
    return result instanceof Promise ? result.then((value) => JsonText.of(value)) : JsonText.of(result);
  }
}
