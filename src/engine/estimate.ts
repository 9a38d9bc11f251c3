import type { Execution } from './execution.js';

/**
 * The search stops when a limit works and is close to the previous limit tried: within this percentage of the gas used.
 */
const TOLERANCE_PERCENT = 10n;
const MAX_SEARCH_STEPS = 20;
/** How many times to guess where the search ends, before running every step of the search instead. */
const MAX_GUESSES = 2;

/**
 * Finds a gas limit with which a call works. It gives the same answer as the binary search of Hedera's mirror node,
 * which is usually 5% to 10% above the gas that the call uses.
 *
 * `first` is a successful execution of the call with `gasCap` as its limit. `run` executes the call again with another
 * limit, from the same starting state. No limit that is passed to `run` is below the call's intrinsic gas.
 */
export async function estimateGas(
  first: Execution,
  gasCap: bigint,
  run: (gasLimit: bigint) => Promise<Execution>,
): Promise<bigint> {
  let highestFailing = first.gasConsumed - 1n;
  let lowestWorking = gasCap;
  const works = async (gasLimit: bigint): Promise<boolean> => {
    if (gasLimit <= highestFailing) return false;
    if (gasLimit >= lowestWorking) return true;
    // Count failed inner calls too, which the mirror node does not. Hedera's Solidity library turns an inner
    // out-of-gas failure into a status code, so the outer call can succeed with too little gas.
    const worked = failuresIn(await run(gasLimit)) <= failuresIn(first);
    if (worked) lowestWorking = gasLimit;
    else highestFailing = gasLimit;
    return worked;
  };

  // Shortcut: the full search executes the call about 13 times, and nearly all of those executions succeed. So first
  // run the search without executing anything, on the assumption that a limit works unless it is known to fail. Then
  // execute only the resulting limit. If that limit works, every higher one does too, so the assumption was right.
  for (let guesses = 0; guesses < MAX_GUESSES; guesses++) {
    const guess = await search(first.gasUsed, gasCap, (gasLimit) => gasLimit > highestFailing);
    if (await works(guess)) return guess;
  }
  return search(first.gasUsed, gasCap, works);
}

async function search(
  gasUsed: bigint,
  gasCap: bigint,
  works: (gasLimit: bigint) => boolean | Promise<boolean>,
): Promise<bigint> {
  const tolerance = (gasUsed * TOLERANCE_PERCENT) / 100n;
  let low = gasUsed;
  let high = gasCap;
  for (let step = 0, previous = low; step < MAX_SEARCH_STEPS && low + 1n < high; step++) {
    const middle = (low + high) / 2n;
    if (await works(middle)) {
      high = middle;
      if (previous - tolerance < middle && middle < previous + tolerance) break;
    } else {
      low = middle;
    }
    previous = middle;
  }
  return high;
}

function failuresIn({ status, actions }: Execution): number {
  return status === 'SUCCESS' ? actions.filter(({ outcome }) => outcome !== 'OUTPUT').length : Infinity;
}
