import { ConfigError } from '../config/config-error.js';
import type { Rules } from './ledger/ledger.js';

export const HARDFORKS = ['cancun', 'prague'] as const;

/** The options with which a user selects the release of Hedera that a devnet imitates. */
export interface RuleOptions {
  /** `prague` is Hedera's release 0.77, and `cancun` is release 0.76. Default `prague`. */
  hardfork?: (typeof HARDFORKS)[number];
  /** Also accept type 4 (EIP-7702) transactions, which Hedera's public networks refuse. Requires `prague`. */
  pectra?: boolean;
}

/** Returns the rules that the options select. Throws a ConfigError if the options are invalid. */
export function chooseRules({ hardfork = 'prague', pectra = false }: RuleOptions): Rules {
  if (!HARDFORKS.includes(hardfork)) throw new ConfigError([`hardfork must be ${HARDFORKS.join(' or ')}`]);
  if (pectra && hardfork !== 'prague') {
    throw new ConfigError([`pectra needs the prague hardfork, so it cannot be combined with ${hardfork}`]);
  }
  return { prague: hardfork === 'prague', type4: pectra };
}
