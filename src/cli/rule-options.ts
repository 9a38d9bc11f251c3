import { Option, type Command } from 'commander';
import { HARDFORKS } from '../devnet/choose-rules.js';

/** Adds the options that select a Hedera release, which the `dev` and `devnet` commands share. */
export function addRuleOptions(command: Command): void {
  // The hardfork has no default value here, because a state file's own hardfork applies if the option is left out.
  const hardfork = new Option('--hardfork <name>', "prague, the default, is Hedera's release 0.77; cancun is 0.76");
  command
    .addOption(hardfork.choices(HARDFORKS))
    .option('--pectra', 'run the whole Pectra upgrade: prague, and also type 4 (EIP-7702) transactions');
}
