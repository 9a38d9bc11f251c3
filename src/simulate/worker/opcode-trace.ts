import type { InterpreterStep } from '@ethereumjs/evm';
import { type OpcodeOptions, StructLogs } from '../../chain/traces/struct-logs.js';
import { refOfAddress, word } from '../../engine/formats/encoding.js';
import type { Draft } from '../../engine/state/draft.js';
import { getOrAdd } from '../../engine/state/history.js';
import { quantity, toHex } from '../../rpc/hex.js';
import { checkResultSize } from '../limits.js';
import type { Observer } from './sandbox.js';

function wordsOf(memory: Uint8Array): string[] {
  return Array.from({ length: memory.length / 32 }, (_, index) => toHex(memory.subarray(32 * index, 32 * index + 32)));
}

/** Records a call's steps for geth's opcode logger. Each step shows the state before its opcode runs. */
export class OpcodeTrace implements Observer {
  readonly logs: StructLogs;
  /** The slots that each contract has read or written so far, by the contract's address. */
  readonly #storage = new Map<string, Record<string, string>>();

  constructor(
    private readonly draft: Draft,
    private readonly options: OpcodeOptions,
  ) {
    let bytes = 0;
    this.logs = new StructLogs(options, (added) => checkResultSize((bytes += added)));
  }

  onStep(step: InterpreterStep): void {
    if (this.logs.isFull) return;
    const { pc, depth, opcode, stack, memory } = step;
    const { disableStack, disableStorage, enableMemory } = this.options;
    const showsStorage = !disableStorage && (opcode.name === 'SLOAD' || opcode.name === 'SSTORE');
    this.logs.add([
      {
        pc,
        depth,
        op: opcode.name,
        gas: Number(step.gasLeft),
        gas_cost: opcode.dynamicFee ?? opcode.fee,
        stack: disableStack ? undefined : stack.map(quantity),
        memory: enableMemory ? wordsOf(memory) : undefined,
        storage: showsStorage ? this.#storageAfter(step) : undefined,
      },
    ]);
  }

  /** As in geth, the storage of an SLOAD or SSTORE step already includes the slot that the step accesses. */
  #storageAfter({ address, opcode, stack }: InterpreterStep): Record<string, string> {
    const storage = getOrAdd(this.#storage, address.toString(), () => ({}));
    const [slot, stored] = [stack.at(-1), stack.at(-2)];
    if (slot === undefined) return storage;
    if (opcode.name === 'SLOAD') {
      const { read, written = read } = this.draft.slot(
        this.draft.get(refOfAddress(address.toString())).num,
        word(slot),
      );
      storage[word(slot)] = written;
    } else if (stored !== undefined) {
      storage[word(slot)] = word(stored);
    }
    return storage;
  }
}
