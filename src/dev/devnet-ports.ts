import { ConfigError } from '../config/config-error.js';
import { givenSettings } from '../config/load-config.js';
import { PortError } from '../config/port-error.js';
import { port } from '../config/values/formats.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { CheckedOptions } from './dev-config.js';

type PortSetting = 'DEVNET_CONSENSUS_PORT' | 'DEVNET_MIRROR_PORT';

/** The ports on which tools expect a local Hedera network. */
export const STANDARD_PORTS: Record<PortSetting, number> = { DEVNET_CONSENSUS_PORT: 50211, DEVNET_MIRROR_PORT: 5551 };
/**
 * The port to which the Hedera SDK sends a local mirror node's contract calls. It is also anvil's and Hardhat's port.
 */
const CONTRACT_CALL_PORT = 8545;

/** Chooses the ports of a development node's consensus node and mirror node. */
export class DevnetPorts {
  /** The ports to try first. The devnet takes a free port in place of one that is in use. */
  readonly preferred: { consensusPort: number; mirrorPort: number };

  constructor(private readonly options: CheckedOptions) {
    // A node whose JSON-RPC port is 0 is probably one of several that tests run at once, so it avoids standard ports.
    const choose = (name: PortSetting): number =>
      this.#required(name) ?? (options.port === 0 ? 0 : STANDARD_PORTS[name]);
    this.preferred = { consensusPort: choose('DEVNET_CONSENSUS_PORT'), mirrorPort: choose('DEVNET_MIRROR_PORT') };
  }

  /**
   * Opens the extra port of `localNode`. Throws a PortError if the started devnet lacks a port that the user asked for.
   */
  async complete(devnet: EditableDevnet): Promise<void> {
    const { host, localNode } = this.options;
    const inUse = (askedBy: string, wanted: number): Error =>
      new PortError(askedBy, `${host}:${wanted}`, Object.assign(new Error(), { code: 'EADDRINUSE' }));
    const check = (name: PortSetting, address: string): void => {
      const wanted = this.#required(name);
      if (!wanted || address.endsWith(`:${wanted}`)) return;
      throw inUse(this.#configured(name) === undefined ? '--local-node' : name, wanted);
    };
    check('DEVNET_CONSENSUS_PORT', Object.keys(devnet.network).join());
    check('DEVNET_MIRROR_PORT', devnet.mirrorUrl);
    if (localNode && !(await devnet.addMirrorPort(CONTRACT_CALL_PORT))) throw inUse('--local-node', CONTRACT_CALL_PORT);
  }

  /** Programs for Hedera's old local node know only the standard ports, so with `localNode` no other port will do. */
  #required(name: PortSetting): number | undefined {
    return this.#configured(name) ?? (this.options.localNode ? STANDARD_PORTS[name] : undefined);
  }

  #configured(name: PortSetting): number | undefined {
    const text = givenSettings(this.options.settings ?? {})[name];
    if (text === undefined) return undefined;
    const parsed = port.safeParse(text);
    if (!parsed.success) throw new ConfigError(parsed.error.issues.map(({ message }) => `${name} ${message}`));
    return parsed.data;
  }
}
