import { duration } from '../values/duration.js';
import { flag, integer, oneOf, text, tinybars } from '../values/formats.js';
import { setting } from '../setting.js';

export const DEFAULT_PLANS_FILE = 'spendingPlansConfig.json';
export const DEFAULT_USAGE_RETENTION_DAYS = 400;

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
      description:
        'The path of the plans file, or the plans as inline JSON. A missing file is an error, unless it is the default file.',
    }),
    HBAR_BASIC_PLAN_LINK_IP: setting(flag, {
      default: 'true',
      description: 'Limit a general user by IP as well as by address. Turn it off for users behind a shared NAT.',
    }),
    HBAR_RESERVE_PERCENT: setting(integer(0, 100), {
      default: '10',
      description:
        'The percentage of the budget that BASIC users cannot spend. It applies only if an EXTENDED or PRIVILEGED plan exists.',
    }),
    HBAR_BASIC_LARGE_PERCENT: setting(integer(0, 100), {
      default: '50',
      description:
        "The percentage of the budget that general users' large transactions may use together, so that they cannot block ordinary ones. It is never less than one BASIC limit. 100 turns this limit off.",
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
      description:
        "How long a transaction waits for other transactions' holds to be released, if it would fit the budget without them.",
    }),
    HBAR_SHADOW_MODE: setting(flag, {
      default: 'false',
      description:
        'Only record the transactions that the budget would refuse, and send them anyway. The operator can then pay more than the budget.',
    }),
    HBAR_LEDGER_DIR: setting(text, {
      default: 'hbar-ledger',
      description:
        'Without Redis, the folder in which spending and daily usage are saved across restarts. "off" saves nothing.',
    }),
    USAGE_RETENTION_DAYS: setting(integer(1, 3660), {
      default: String(DEFAULT_USAGE_RETENTION_DAYS),
      description: "For how many days after a day has ended the relay keeps that day's usage of each API key and plan.",
    }),
    HBAR_WAIT_FOR_MIRROR: setting(flag, {
      default: 'true',
      description:
        'If the relay starts without a record of recent spending, it refuses transactions until the mirror has caught up with its start time. Turn this off only on a throwaway network.',
    }),
    HBAR_STORE_FAILURE: setting(oneOf('deny', 'allow'), {
      default: 'deny',
      description:
        'What to do while Redis is unavailable: deny refuses transactions, and allow lets each replica spend an equal share of the budget that remained.',
    }),
  },
};
