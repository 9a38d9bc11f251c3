import type { Config } from '../config/load-config.js';
import { PortError } from '../config/port-error.js';
import { startDevnet } from '../devnet/devnet.js';
import type { Devnet } from '../devnet/types.js';
import { STANDARD_PORTS } from './devnet-ports.js';

const PORTS = ['DEVNET_CONSENSUS_PORT', 'DEVNET_MIRROR_PORT'] as const;

/**
 * Starts the embedded devnet for a relay that has no network configured. If a default port is in use, a random free
 * port is used instead. If an explicitly configured port is in use, this throws a PortError.
 */
export async function startEmbeddedDevnet(config: Config): Promise<Devnet> {
  const ports = {
    DEVNET_CONSENSUS_PORT: config.DEVNET_CONSENSUS_PORT ?? STANDARD_PORTS.DEVNET_CONSENSUS_PORT,
    DEVNET_MIRROR_PORT: config.DEVNET_MIRROR_PORT ?? STANDARD_PORTS.DEVNET_MIRROR_PORT,
  };
  for (;;) {
    try {
      return await startDevnet({
        consensusPort: ports.DEVNET_CONSENSUS_PORT,
        mirrorPort: ports.DEVNET_MIRROR_PORT,
        blockTimeMs: config.DEVNET_BLOCK_TIME_MS,
        chainId: config.CHAIN_ID,
      });
    } catch (error) {
      const { syscall, port } = error as NodeJS.ErrnoException & { port?: number };
      const failedPorts = PORTS.filter((name) => syscall === 'listen' && port !== 0 && ports[name] === port);
      const name = failedPorts.find((name) => config[name] === undefined) ?? failedPorts[0];
      if (name === undefined) throw error;
      if (config[name] !== undefined)
        throw new PortError(name, `127.0.0.1:${ports[name]}`, error as NodeJS.ErrnoException);
      ports[name] = 0;
    }
  }
}
