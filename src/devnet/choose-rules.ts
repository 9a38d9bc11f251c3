import type { Rules } from './ledger/ledger.js';

export const HARDFORKS = ['cancun', 'prague'] as const;

/** The options with which a user selects the release of Hedera that a devnet imitates. */
export interface RuleOptions {
  /** `prague` is Hedera's release 0.77, and `cancun` is release 0.76. Default `prague`. */
  hardfork?: (typeof HARDFORKS)[number];
  /** Also accept type 4 (EIP-7702) transactions, which Hedera's public networks refuse. Requires `prague`. */
  pectra?: boolean;
}

/** Says what is wrong with the options, or returns undefined if they are valid. */
export function ruleProblem({ hardfork = 'prague', pectra }: RuleOptions): string | undefined {
  if (!HARDFORKS.includes(hardfork)) return `hardfork must be ${HARDFORKS.join(' or ')}`;
  if (pectra && hardfork !== 'prague')
    return `pectra needs the prague hardfork, so it cannot be combined with ${hardfork}`;
  return undefined;
}

/** Returns the rules that the options select. Throws a RangeError if the options are invalid. */
export function chooseRules(options: RuleOptions): Rules {
  const problem = ruleProblem(options);
  if (problem) throw new RangeError(problem);
  return { prague: options.hardfork !== 'cancun', type4: options.pectra === true };
}
