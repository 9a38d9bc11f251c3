import type { Budget } from '../budget/create-budget.js';
import type { PayerWatch } from '../budget/reports/payer-watch.js';
import type { RedisConnection } from '../cache/redis-connection.js';
import type { Config } from '../config/load-config.js';
import type { MirrorPool } from '../hedera/mirror/mirror-pool.js';
import type { NodeStatus } from '../hedera/nodes/node-health.js';
import type { History } from '../transactions/history/history.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';
import type { PendingView } from '../transactions/pending-view.js';
import type { Grouping } from '../usage/totals.js';
import type { UsageReader } from '../usage/usage-reader.js';

/** The dependencies of the admin routes. */
export interface AdminParts {
  config: Config;
  runtime: Runtime;
  traffic: Traffic;
  /** Undefined when the relay is read-only. */
  budget?: Budget;
  history: History;
  pending: Pick<PendingView, 'dropped'>;
  usage: {
    reader: UsageReader;
    /** Looks up a key's owner or a plan's name. */
    nameOf: (by: Grouping, id: string) => Promise<string | undefined>;
  };
  payers: PayerWatch;
  mirrors: MirrorPool;
  /** The consensus nodes. Undefined when the relay is read-only, and on the development node. */
  nodes?: { status(): NodeStatus[] };
  /** Watches the plugin that signs for the operator, if there is one. */
  signer: { isFailing: boolean };
  redis?: RedisConnection;
}
