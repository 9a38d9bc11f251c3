import type { Config } from '../config/load-config.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';

export interface AdminParts {
  config: Config;
  runtime: Runtime;
  traffic: Traffic;
}
