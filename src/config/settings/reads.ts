import { flag } from '../formats.js';
import { setting } from '../setting.js';

export const readSettings = {
  title: 'Reads',
  shape: {
    DEBUG_API_ENABLED: setting(flag, { default: 'false', description: 'Serve the debug_ and trace_ methods.' }),
  },
};
