import type { Config } from '../../config/load-config.js';
import { hasAdminKey } from '../../config/settings/admin.js';
import { version } from '../../config/version.js';
import { ErrorCode, RpcError } from '../../rpc/errors.js';
import { method, type Method } from '../method.js';

/** Returns the relay's settings, without secrets, in the format that tools written for the Hiero relay expect. */
export function describeConfig({ shown }: Config): object {
  const service = (name: string): string => /^(SDK|MIRROR_NODE)_/.exec(name)?.[1] ?? 'relay';
  const of = (wanted: string): object =>
    Object.fromEntries(Object.entries(shown).filter(([name]) => service(name) === wanted));
  return {
    relay: { version, config: of('relay') },
    upstreamDependencies: [
      // Report the consensus nodes' version as unknown: finding it would need a request to an external status page.
      { service: 'consensusNode', version: 'unknown', config: of('SDK') },
      { service: 'mirrorNode', config: of('MIRROR_NODE') },
    ],
  };
}

export function adminMethods(config: Config): Method[] {
  if (config.DISABLE_ADMIN_NAMESPACE) return [];
  return [
    method({
      name: 'admin_config',
      summary: "The relay's settings, without secrets. Needs the admin key, where one is set.",
      params: {},
      tier: 'default',
      handler: (_, { caller }) => {
        if (!hasAdminKey(config) || caller.admin || caller.viewer) return describeConfig(config);
        throw new RpcError(ErrorCode.refused, 'admin_config needs the admin key', { http: { status: 401 } });
      },
    }),
  ];
}
