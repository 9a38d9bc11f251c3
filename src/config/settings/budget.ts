import { duration } from '../values/duration.js';
import { flag, integer, oneOf, text, tinybars } from '../values/formats.js';
import { setting } from '../setting.js';

export const DEFAULT_PLANS_FILE = 'spendingPlansConfig.json';

export const isInlineJson = (value: string): boolean => /^[[{]/.test(value);

export const budgetSettings = {
  title: 'HBAR budget',
  shape: {
    HBAR_RATE_LIMIT_TINYBAR: setting(tinybars, {
      default: '250 HBAR',
      description: 'The most that the operator pays in a window. 0 turns the budget off.',
    }),
    HBAR_RATE_LIMIT_DURATION: setting(duration(1000, 366 * 86_400_000), {
      default: '24h',
      description: 'The length of a window.',
    }),
    HBAR_RATE_LIMIT_BASIC: setting(tinybars, {
      default: '10 HBAR',
      description: 'The limit of a BASIC plan.',
    }),
    HBAR_RATE_LIMIT_EXTENDED: setting(tinybars, {
      default: '50 HBAR',
      description: 'The limit of an EXTENDED plan.',
    }),
    HBAR_RATE_LIMIT_PRIVILEGED: setting(tinybars, {
      default: '100 HBAR',
      description: 'The limit of a PRIVILEGED plan.',
    }),
    HBAR_SPENDING_PLANS_CONFIG: setting(text, {
      default: DEFAULT_PLANS_FILE,
      // Redact inline JSON, because it contains partners' names and IP addresses.
      secret: (value) => (isInlineJson(value) ? 'inline' : value),
      description: 'The plans file, or the plans as JSON. Only the default file may be absent.',
    }),
    HBAR_BASIC_PLAN_LINK_IP: setting(flag, {
      default: 'true',
      description: 'Limit a general user by IP as well as by address. Turn it off for users behind a shared NAT.',
    }),
    HBAR_RESERVE_PERCENT: setting(integer(0, 100), {
      default: '10',
      description: 'The last part of the budget, which BASIC users cannot touch where a higher plan is configured.',
    }),
    HBAR_BASIC_HOURLY_TINYBAR: setting(tinybars, {
      default: '0',
      description: 'The most that all BASIC plans together spend in an hour. 0 is no cap.',
    }),
    HBAR_MAX_TRANSACTION_TINYBAR: setting(tinybars, {
      default: '0',
      description: 'The largest hold for one transaction. 0 is no cap.',
    }),
    HBAR_PLAN_BOOST_FACTOR: setting(integer(1, 1000), {
      default: '1',
      description: "Multiplies the tiers' limits while at most half of the budget is in use.",
    }),
    HBAR_HOLD_WAIT_MS: setting(duration(0, 30_000), {
      default: '7s',
      description: 'How long a caller waits for room in the budget when only the holds of others are in its way.',
    }),
    HBAR_SHADOW_MODE: setting(flag, {
      default: 'false',
      description: 'Refuse nothing, and count what would have been refused. The budget does not hold then.',
    }),
    HBAR_LEDGER_DIR: setting(text, {
      default: 'hbar-ledger',
      description: 'The folder that keeps spending across restarts when there is no Redis, or "off" for none.',
    }),
    HBAR_WAIT_FOR_MIRROR: setting(flag, {
      default: 'true',
      description:
        'Without a record of recent spending, be ready only once the mirror has caught up with the start. Turn it off only on a throwaway network.',
    }),
    HBAR_STORE_FAILURE: setting(oneOf('deny', 'allow'), {
      default: 'deny',
      description:
        'While Redis is unavailable: deny refuses transactions; allow lets each replica spend its share of what last remained.',
    }),
  },
};
