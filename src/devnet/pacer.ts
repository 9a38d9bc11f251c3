import { setImmediate as nextTask } from 'node:timers/promises';
import type { EVMOpts } from '@ethereumjs/evm';

/**
 * How long the EVM runs before yielding. This must be short: a concurrent request takes about ten turns of the event
 * loop, and a running simulation delays each turn by this long.
 */
const SLICE_MS = 2;

/**
 * Makes a long EVM run yield to the event loop periodically. The check is hooked into JUMPDEST, because every loop
 * executes that opcode. Checking in a step listener would be far slower.
 */
export class Pacer {
  readonly opcodes: EVMOpts['customOpcodes'] = [
    { opcode: 0x5b, opcodeName: 'JUMPDEST', baseFee: 1, logicFunction: () => this.#pause() },
  ];
  #sliceEndsAtMs = 0;

  restart(): void {
    this.#sliceEndsAtMs = performance.now() + SLICE_MS;
  }

  async #pause(): Promise<void> {
    if (performance.now() < this.#sliceEndsAtMs) return;
    await nextTask();
    this.restart();
  }
}
