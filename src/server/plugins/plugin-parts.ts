import * as z from 'zod';
import { ConfigError } from '../../config/config-error.js';
import { method, type CallContext, type Method } from '../../methods/method.js';
import { RpcError, UnavailableError } from '../../rpc/errors.js';
import { JsonText } from '../../rpc/json-text.js';
import { withDeadline } from '../../rpc/with-deadline.js';
import type { Call, CallMiddleware, Outcome } from '../calls/call.js';
import type { Plugin, PluginCall, PluginMethod, PluginResponse } from './plugin.js';

/** A copy of only what is promised, so that plugins come to rely on nothing else. */
const contextOf = ({ requestId, caller: { ip, keyId } }: CallContext): Omit<PluginCall, 'method' | 'params'> => ({
  requestId,
  caller: { ip, keyId },
});

const viewOf = (call: Call): PluginCall => ({
  ...contextOf(call),
  method: call.request.method,
  params: call.request.params,
});

function responseOf(outcome: Outcome): PluginResponse {
  // Parsed anew, so that a hook that edits it cannot edit the cache.
  if (outcome instanceof JsonText) return { result: JSON.parse(outcome.text) as unknown };
  return { error: { code: outcome.code, message: outcome.message, data: structuredClone(outcome.data) } };
}

/** Throws where a failure costs only this call, and not later, when its whole batch is written. */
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
  const twice = all.find(({ name }, index) => all.findIndex((other) => other.name === name) < index);
  if (twice) throw new ConfigError([`RELAY_PLUGINS: the method ${twice.name} is defined twice`]);
  return all;
}

/** A plugin without hooks adds nothing to a call's path. */
export function pluginHooks(
  plugin: Plugin,
  { methods, timeoutMs }: { methods: ReadonlyMap<string, Method>; timeoutMs: number },
): CallMiddleware[] {
  if (!plugin.onRequest && !plugin.onResponse) return [];
  const timely = <T>(result: T | Promise<T>): Promise<T> =>
    withDeadline(
      Promise.resolve(result),
      timeoutMs,
      () => new UnavailableError('relay', `no answer within ${timeoutMs} ms`),
    );

  const hooks: CallMiddleware = async (arrived, next) => {
    const { request } = arrived;
    const { method: name = request.method, params = request.params } =
      (await timely(plugin.onRequest?.(viewOf(arrived)))) ?? {};
    const call = {
      ...arrived,
      request: { ...request, method: name, params },
      method: name === request.method ? arrived.method : methods.get(name),
    };
    let outcome: Outcome;
    try {
      outcome = await next(call);
    } catch (error) {
      // A later plugin's refusal is a response like any other.
      if (!(error instanceof RpcError)) throw error;
      outcome = error;
    }
    const response = plugin.onResponse && (await timely(plugin.onResponse(viewOf(call), responseOf(outcome))));
    return response ? outcomeOf(response, outcome) : outcome;
  };
  return [hooks];
}
