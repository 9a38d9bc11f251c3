// src/server/plugins lets operators extend the relay with the modules listed in RELAY_PLUGINS. plugin.ts defines the
// public types that a plugin is written against. This file imports a plugin and validates what it returns, and
// plugin-parts.ts adapts the plugin's methods and hooks to the relay's method table and middleware chain.

import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as z from 'zod';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { ConfigError } from '../../config/config-error.js';
import { validate } from '../../config/files/validate.js';
import { RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { serialisable } from './plugin-parts.js';
import type { CreatePlugin, Plugin } from './plugin.js';

const callable = z.custom((value) => typeof value === 'function', 'must be a function');

// Reject unknown properties. Otherwise a misspelt hook would be silently ignored, and the requests that it was meant to
// block would get through.
const pluginSchema = z
  .strictObject({
    onRequest: callable,
    onResponse: callable,
    middleware: z.array(callable),
    methods: z.array(
      z.strictObject({
        name: z.string().regex(/^[a-z0-9]+_\w+$/, 'must be a namespace and a name, such as acme_quota'),
        summary: z.string(),
        params: z.array(z.string().regex(/^[a-z]\w*$/i, 'must be a name')).optional(),
        tier: z.literal([1, 2, 3]).optional(),
        handler: callable,
      }),
    ),
    rateLimitStores: z.record(z.string(), z.looseObject({ incrementAndCheck: callable })),
    operatorSigner: z.looseObject({ publicKey: z.instanceof(Uint8Array, { error: 'must be bytes' }), sign: callable }),
    close: callable,
  })
  .partial();

/**
 * Resolves a plugin's module specifier for `import()`. Paths and package names are resolved from the working directory.
 * A package that is not found there is left for Node.js to resolve from the relay's own location.
 */
function locate(module: string): string {
  if (module.startsWith('.') || isAbsolute(module)) return pathToFileURL(resolve(module)).href;
  try {
    return pathToFileURL(createRequire(resolve('package.json')).resolve(module)).href;
  } catch {
    return module;
  }
}

/** Whether `loadPlugin` would find the module. Does not run any of the module's code. */
export function pluginExists(module: string): boolean {
  try {
    return statSync(new URL(import.meta.resolve(locate(module)))).isFile();
  } catch {
    return false;
  }
}

/** Imports, starts and validates a plugin. On failure, throws a ConfigError that names the module. */
export async function loadPlugin(
  { module, options }: { module: string; options: unknown },
  { runtime, redis }: { runtime: Runtime; redis?: RedisConnection },
): Promise<Plugin> {
  const source = `RELAY_PLUGINS: ${module}`;
  let plugin: Plugin;
  try {
    const { default: create } = (await import(locate(module))) as { default?: CreatePlugin };
    if (typeof create !== 'function') throw new Error('its default export is not a function');
    plugin = await create({
      options,
      logger: runtime.logger.child({ plugin: module }),
      registry: runtime.registry,
      redis: redis && { client: redis.client, key: (name) => redis.key(`plugin:${name}`) },
      refusal: (code, message, data) => new RpcError(code, message, { data: serialisable(data) }),
    });
  } catch (error) {
    throw new ConfigError([`${source} did not start: ${error instanceof Error ? error.message : String(error)}`]);
  }
  validate(pluginSchema, plugin, source);
  return plugin;
}
