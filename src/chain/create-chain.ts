import type { Caches } from '../cache/caches.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { Runtime } from '../telemetry/runtime.js';
import { NetworkFees } from './network-fees.js';

export interface Chain {
  head: {
    /** Changes whenever answers about `latest` may have. */
    readonly epoch: number;
    /** Consensus has run a transaction, so what is known of the head may be old. */
    expire(): void;
  };
  fees: NetworkFees;
}

export function createChain(parts: {
  config: Config;
  runtime: Runtime;
  mirror: MirrorNodeClient;
  caches: Caches;
}): Chain {
  const head = { epoch: 0, expire: () => void head.epoch++ };
  return { head, fees: new NetworkFees(parts.mirror.scoped({ urgent: true }), parts.runtime.clock) };
}
