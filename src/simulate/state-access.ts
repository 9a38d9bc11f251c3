import type { Meter } from '../hedera/mirror/transport.js';
import type { Ask, LocalNetwork } from './messages.js';

/** The main thread's access to the state that one simulation runs on. */
interface StateAccess {
  /** Set only on the development node. The worker then asks for accounts, slots and rows, and not for mirror routes. */
  local?: LocalNetwork;
  read: Ask;
}

/** Calls `job` with access to the state at the end of a block. The access is valid until `job` has finished. */
export type WithState = <T>(blockNumber: bigint, meter: Meter, job: (access: StateAccess) => Promise<T>) => Promise<T>;
