import { startDevnet } from '../../src/devnet/devnet.js';
import { formatHbar } from '../../src/hedera/units.js';
import { startRelay } from '../support/relay.js';
import { BUDGET_TINYBARS, SMALL_BUDGET, spendUntilRefused } from './spend-until-refused.js';

const hbar = (tinybars) => formatHbar(tinybars).padEnd(12);

const devnet = await startDevnet();
const relay = await startRelay(devnet, SMALL_BUDGET);
const balance = () => devnet.controls.chain.balanceOf(devnet.operator.accountId);
const before = balance();

console.log(`The operator sponsors gas, within a budget of ${formatHbar(BUDGET_TINYBARS)} HBAR.\n`);
console.log('transaction    charge       remaining');
const sends = spendUntilRefused(relay.url, devnet.accounts);
let total = 0n;
let step = await sends.next();
for (; !step.done; step = await sends.next()) {
  const { hash, charge, remaining } = step.value;
  total += charge;
  console.log(`${hash.slice(0, 12)}…  ${hbar(charge)} ${formatHbar(remaining)}`);
}
console.log(`\nRefused: ${step.value.message}\n`);
console.log(`Booked by the relay:             ${formatHbar(total)} HBAR`);
console.log(`Fall in the operator's balance:  ${formatHbar(before - balance())} HBAR`);
process.exitCode = total === before - balance() ? 0 : 1;

await relay.close();
await devnet.close();
