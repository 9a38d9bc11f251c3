import { ConfigError } from '../config/config-error.js';
import { givenSettings } from '../config/load-config.js';
import { PortError } from '../config/port-error.js';
import { port } from '../config/values/formats.js';
import type { CheckedOptions } from './dev-config.js';
import type { Devnet } from './types.js';

type PortSetting = 'DEVNET_CONSENSUS_PORT' | 'DEVNET_MIRROR_PORT';

/** The ports on which tools expect a local Hedera network. */
export const STANDARD_PORTS: Record<PortSetting, number> = { DEVNET_CONSENSUS_PORT: 50211, DEVNET_MIRROR_PORT: 5551 };

/** Chooses the ports of a development node's consensus node and mirror node. */
export class DevnetPorts {
  /** The ports to try first. The devnet takes a free port in place of one that is in use. */
  readonly preferred: { consensusPort: number; mirrorPort: number };

  constructor(private readonly options: CheckedOptions) {
    // A node whose JSON-RPC port is 0 is probably one of several that tests run at once, so it avoids standard ports.
    const choose = (name: PortSetting): number =>
      this.#configured(name) ?? (options.port === 0 ? 0 : STANDARD_PORTS[name]);
    this.preferred = { consensusPort: choose('DEVNET_CONSENSUS_PORT'), mirrorPort: choose('DEVNET_MIRROR_PORT') };
  }

  /** Throws a PortError if the started devnet did not get a port that the user configured. */
  checkConfigured({ network, mirrorUrl }: Pick<Devnet, 'network' | 'mirrorUrl'>): void {
    const check = (name: PortSetting, address: string): void => {
      const wanted = this.#configured(name);
      if (!wanted || address.endsWith(`:${wanted}`)) return;
      throw new PortError(name, `${this.options.host}:${wanted}`, Object.assign(new Error(), { code: 'EADDRINUSE' }));
    };
    check('DEVNET_CONSENSUS_PORT', Object.keys(network).join());
    check('DEVNET_MIRROR_PORT', mirrorUrl);
  }

  #configured(name: PortSetting): number | undefined {
    const text = givenSettings(this.options.settings ?? {})[name];
    if (text === undefined) return undefined;
    const parsed = port.safeParse(text);
    if (!parsed.success) throw new ConfigError(parsed.error.issues.map(({ message }) => `${name} ${message}`));
    return parsed.data;
  }
}
