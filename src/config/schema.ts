// Combines the groups of settings declared in `settings/`. Each declaration gives a setting's format, default and
// description, from which both the validation and the docs are derived.

import * as z from 'zod';
import type { SettingGroup } from './setting.js';
import { adminSettings } from './settings/admin.js';
import { budgetSettings } from './settings/budget.js';
import { loggingSettings } from './settings/logging.js';
import { mirrorSettings } from './settings/mirror.js';
import { networkSettings } from './settings/network.js';
import { pluginSettings } from './settings/plugins.js';
import { readSettings } from './settings/reads.js';
import { redisSettings } from './settings/redis.js';
import { serverSettings } from './settings/server.js';
import { callerSettings, trafficSettings } from './settings/traffic.js';
import { transactionSettings } from './settings/transactions.js';
import { websocketSettings } from './settings/websocket.js';

export const settingGroups: SettingGroup[] = [
  networkSettings,
  mirrorSettings,
  budgetSettings,
  transactionSettings,
  trafficSettings,
  callerSettings,
  redisSettings,
  serverSettings,
  websocketSettings,
  readSettings,
  adminSettings,
  pluginSettings,
  loggingSettings,
];

export const schema = z.object({
  ...networkSettings.shape,
  ...mirrorSettings.shape,
  ...budgetSettings.shape,
  ...transactionSettings.shape,
  ...trafficSettings.shape,
  ...callerSettings.shape,
  ...redisSettings.shape,
  ...serverSettings.shape,
  ...websocketSettings.shape,
  ...readSettings.shape,
  ...adminSettings.shape,
  ...pluginSettings.shape,
  ...loggingSettings.shape,
});

export type Settings = z.output<typeof schema>;
