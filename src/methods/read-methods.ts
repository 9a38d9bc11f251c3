import type { Caches } from '../cache/caches.js';
import type { Chain } from '../chain/create-chain.js';
import type { Config } from '../config/load-config.js';
import { quantity } from '../rpc/hex.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { PendingView } from '../transactions/pending-view.js';
import { method, type Method } from './method.js';

export interface ReadParts {
  config: Config;
  runtime: Runtime;
  chain: Chain;
  caches: Caches;
  pending: PendingView;
}

export function readMethods({ config }: ReadParts): Method[] {
  return [
    method({
      name: 'eth_chainId',
      summary: 'The chain id.',
      params: {},
      tier: 2,
      handler: () => quantity(config.CHAIN_ID),
    }),
  ];
}
