import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { refused } from '../rpc/errors.js';
import { answersAbout } from '../simulate/local-state.js';
import type { WithState } from '../simulate/state-access.js';
import { rethrowAsRpcError } from './fork/fork-errors.js';

/**
 * Lets simulations read the development node's state from memory. The node's mirror API would show less than that: it
 * has no past allowances, for example.
 */
export function devnetState(devnet: EditableDevnet): WithState {
  return (blockNumber, _meter, job) =>
    devnet.readPast(({ blocks, state, rates, prague }) => {
      const block = blocks.byNumber(Number(blockNumber));
      if (!block)
        throw refused(
          `cannot simulate at block ${blockNumber}: the node has state only from block ${blocks.first.number}`,
        );
      const time = block.to;
      const { centEquivalent, gas: gasPriceTinybars } = rates.prices(time);
      const local = { time, nextNum: state.nextNum, prague, centEquivalent, gasPriceTinybars };
      return job({ local, read: answersAbout(state, time) }).catch(rethrowAsRpcError);
    });
}
