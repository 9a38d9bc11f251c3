import type { Caches } from '../cache/caches.js';
import type { Chain } from '../chain/create-chain.js';
import type { Config } from '../config/load-config.js';
import type { Simulate } from '../simulate/simulations.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';
import type { PendingView } from '../transactions/pending-view.js';

/** The dependencies of the read methods. */
export interface ReadParts {
  config: Config;
  runtime: Runtime;
  chain: Chain;
  caches: Pick<Caches, 'open'>;
  pending: PendingView;
  /** Runs calls on the relay's own EVM. Absent without SIMULATION_ENABLED. */
  simulate?: Simulate;
  /** The request limits, for a method that turns out to need a simulation. Absent on the development node. */
  traffic?: Pick<Traffic, 'admit'>;
}
