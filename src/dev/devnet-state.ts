import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { refused } from '../rpc/errors.js';
import { answersAbout } from '../simulate/local-state.js';
import type { WithState } from '../simulate/state-access.js';

/**
 * Lets simulations read the development node's state from memory. The node's mirror API would show less than that: it
 * has no past allowances, for example.
 */
export function devnetState(devnet: EditableDevnet): WithState {
  return (blockNumber, _meter, job) =>
    devnet.readPast(({ blocks, state, rates, prague }) => {
      const block = blocks.byNumber(Number(blockNumber));
      if (!block)
        throw refused(`the node has no state for block ${blockNumber}: its first block is ${blocks.first.number}`);
      const time = block.to;
      const local = { time, nextNum: state.nextNum, prague, centEquivalent: rates.prices(time).centEquivalent };
      return job({ local, read: answersAbout(state, time) });
    });
}
