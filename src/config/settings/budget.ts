import { integer, text, tinybars } from '../formats.js';
import { setting } from '../setting.js';

export const budgetSettings = {
  title: 'HBAR budget',
  shape: {
    HBAR_RATE_LIMIT_TINYBAR: setting(tinybars, {
      default: '25_000_000_000',
      description: 'The most that the operator pays in a window, in tinybar (250 HBAR). 0 turns the budget off.',
    }),
    HBAR_RATE_LIMIT_DURATION: setting(integer(1000, 366 * 86_400_000), {
      default: '86400000',
      description: "The window's length in milliseconds (a day).",
    }),
    HBAR_RATE_LIMIT_BASIC: setting(tinybars, {
      default: '1_000_000_000',
      description: 'The limit of a BASIC plan, in tinybar (10 HBAR).',
    }),
    HBAR_RATE_LIMIT_EXTENDED: setting(tinybars, {
      default: '5_000_000_000',
      description: 'The limit of an EXTENDED plan, in tinybar (50 HBAR).',
    }),
    HBAR_RATE_LIMIT_PRIVILEGED: setting(tinybars, {
      default: '10_000_000_000',
      description: 'The limit of a PRIVILEGED plan, in tinybar (100 HBAR).',
    }),
    HBAR_SPENDING_PLANS_CONFIG: setting(text, {
      default: 'spendingPlansConfig.json',
      // Inline plans name partners and their IPs.
      secret: (value) => (value.startsWith('[') ? 'inline' : value),
      description: 'The plans file, or the plans as JSON. Only the default file may be absent.',
    }),
  },
};
