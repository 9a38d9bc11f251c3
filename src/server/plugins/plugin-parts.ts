import * as z from 'zod';
import { ConfigError } from '../../config/config-error.js';
import { method, type CallContext, type Method } from '../../methods/method.js';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import { JsonText } from '../../rpc/json-text.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import type { Call, CallMiddleware, Outcome } from '../calls/call.js';
import type { Plugin, PluginCall, PluginMethod, PluginResponse } from './plugin.js';

/** Copies only the documented fields of a call's context, so that plugins cannot come to depend on internal fields. */
const contextOf = ({ requestId, caller: { ip, keyId } }: CallContext): Omit<PluginCall, 'method' | 'params'> => ({
  requestId,
  caller: { ip, keyId },
});

const toPluginCall = (call: Call): PluginCall => ({
  ...contextOf(call),
  method: call.request.method,
  params: call.request.params,
});

function responseOf(outcome: Outcome): PluginResponse {
  // Give the hook a freshly parsed copy, so that a hook which mutates the result cannot corrupt the cache.
  if (outcome instanceof JsonText) return { result: JSON.parse(outcome.text) as unknown };
  return { error: { code: outcome.code, message: outcome.message, data: structuredClone(outcome.data) } };
}

/**
 * Returns `data`, or throws if it cannot be serialised as JSON. Checking early fails only the current call, whereas a
 * failure while the response is being formatted would fail the whole batch.
 */
export function serialisable(data: unknown): unknown {
  JSON.stringify(data);
  return data;
}

function outcomeOf(response: PluginResponse, before: Outcome): Outcome {
  if ('result' in response) return JsonText.of(response.result);
  const { code, message, data } = response.error;
  if (!Number.isInteger(code)) throw new TypeError("A plugin's error has no integer code");
  return new RpcError(code, message, {
    data: serialisable(data),
    http: before instanceof RpcError && before.code === code ? before.http : undefined,
  });
}

function pluginMethod(definition: PluginMethod): Method {
  const { name, summary, params = [], tier = 'default' } = definition;
  return method({
    name,
    summary,
    params: Object.fromEntries(params.map((param) => [param, z.unknown()])),
    tier,
    handler: async (args, call) =>
      await definition.handler(
        params.map((param) => args[param]),
        contextOf(call),
      ),
  });
}

export function withPluginMethods(builtIn: Method[], plugins: Plugin[]): Method[] {
  const all = [...builtIn, ...plugins.flatMap(({ methods = [] }) => methods.map(pluginMethod))];
  const duplicate = all.find(({ name }, index) => all.findIndex((other) => other.name === name) < index);
  if (duplicate) throw new ConfigError([`RELAY_PLUGINS: the method ${duplicate.name} is defined twice`]);
  return all;
}

/**
 * Wraps a plugin's `onRequest` and `onResponse` hooks as call middleware. Returns no middleware for a plugin without
 * hooks, so such a plugin adds no overhead to calls.
 */
export function pluginHooks(
  plugin: Plugin,
  { methods, timeoutMs }: { methods: ReadonlyMap<string, Method>; timeoutMs: number },
): CallMiddleware[] {
  if (!plugin.onRequest && !plugin.onResponse) return [];
  const withTimeout = <T>(result: T | Promise<T>): Promise<T> =>
    withDeadline(
      Promise.resolve(result),
      timeoutMs,
      () => new UnavailableError('relay', `no answer within ${timeoutMs} ms`),
    );

  const hooks: CallMiddleware = async (original, next) => {
    const { request } = original;
    const { method: name = request.method, params = request.params } =
      (await withTimeout(plugin.onRequest?.(toPluginCall(original)))) ?? {};
    const call = {
      ...original,
      request: { ...request, method: name, params },
      method: name === request.method ? original.method : methods.get(name),
    };
    let outcome: Outcome;
    try {
      outcome = await next(call);
    } catch (error) {
      // If a later plugin throws an RpcError, treat it as a normal error response, so that `onResponse` still sees it.
      if (!(error instanceof RpcError)) throw error;
      outcome = error;
    }
    const response =
      plugin.onResponse && (await withTimeout(plugin.onResponse(toPluginCall(call), responseOf(outcome))));
    return response ? outcomeOf(response, outcome) : outcome;
  };
  return [hooks];
}
