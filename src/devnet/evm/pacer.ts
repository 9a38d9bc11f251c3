import { setImmediate as nextTask } from 'node:timers/promises';
import type { EVMOpts } from '@ethereumjs/evm';

/** A request takes about ten turns of the event loop, and waits for one slice in each. */
const SLICE_MS = 2;

/** Gives the event loop a turn now and then, at the JUMPDEST that every loop passes. A step listener costs far more. */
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
