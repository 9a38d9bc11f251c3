import type { Meter } from '../hedera/mirror/transport.js';
import type { Ask, LocalNetwork } from './messages.js';

/** The main thread's access to the state that one simulation runs on. */
interface StateAccess {
  /** Set on the development node, where the worker asks for values of the state instead of the mirror's responses. */
  local?: LocalNetwork;
  read: Ask;
}

/** Calls `job` with access to the state at the end of a block. The access is valid until `job` has finished. */
export type WithState = <T>(blockNumber: bigint, meter: Meter, job: (access: StateAccess) => Promise<T>) => Promise<T>;
