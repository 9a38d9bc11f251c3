import { flag, oneOf } from '../values/formats.js';
import { setting } from '../setting.js';

export const loggingSettings = {
  title: 'Logs',
  shape: {
    LOG_LEVEL: setting(oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'), {
      default: 'info',
      description: 'trace, debug (a line for each call), info, warn, error, fatal or silent.',
    }),
    PRETTY_LOGS_ENABLED: setting(flag, {
      derivedDefault: 'true on a terminal',
      description: 'Write human-readable logs instead of JSON.',
    }),
  },
};
