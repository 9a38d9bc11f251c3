import type { MirrorStep } from '../../hedera/mirror/contract-records.js';
import { JsonText } from '../../rpc/json-text.js';
import type { ReceiptJson } from '../blocks/block-json.js';

export interface OpcodeOptions {
  disableStack?: boolean;
  disableStorage?: boolean;
  enableMemory?: boolean;
  /** The most steps to return. Zero means no limit. */
  limit?: number;
}

const digitsOf = (hex: string): string => (hex.startsWith('0x') ? hex.slice(2) : hex);
const asWord = (hex: string): string => `0x${digitsOf(hex).padStart(64, '0')}`;
const asQuantity = (hex: string): string => `0x${digitsOf(hex).replace(/^0+/, '') || '0'}`;

function structLog(step: MirrorStep, depth: number, options: OpcodeOptions): object {
  const showsStorage = !options.disableStorage && (step.op === 'SLOAD' || step.op === 'SSTORE');
  const slots = showsStorage ? Object.entries(step.storage ?? {}) : undefined;
  return {
    pc: step.pc,
    op: step.op,
    gas: step.gas,
    gasCost: Number(step.gas_cost),
    depth,
    stack: options.disableStack ? undefined : (step.stack ?? []).map(asQuantity),
    memory: options.enableMemory ? (step.memory ?? []).map(asWord) : undefined,
    storage: slots && Object.fromEntries(slots.map(([slot, value]) => [asWord(slot), asWord(value)])),
    // geth does not report an error on a REVERT step.
    error: step.op !== 'REVERT' && step.reason ? step.reason : undefined,
  };
}

/**
 * Builds the output of geth's opcode logger, serialising the steps as they arrive. `countBytes` is called with the size
 * of each serialised batch, and may throw to abort a trace that is too large.
 */
export class StructLogs {
  readonly #parts: string[] = [];
  #remainingSteps: number;
  #depthOffset?: number;

  constructor(
    private readonly options: OpcodeOptions,
    private readonly countBytes: (bytes: number) => void,
  ) {
    const { limit = 0 } = options;
    this.#remainingSteps = limit === 0 ? Infinity : limit;
  }

  /** Whether the trace has as many steps as its `limit` allows. */
  get isFull(): boolean {
    return this.#remainingSteps === 0;
  }

  add(steps: MirrorStep[]): void {
    const shown = steps.slice(0, this.#remainingSteps);
    if (!shown[0]) return;
    this.#remainingSteps -= shown.length;
    // geth counts depth from 1, so shift the mirror node's depths to start there.
    const offset = (this.#depthOffset ??= 1 - shown[0].depth);
    const text = JSON.stringify(shown.map((step) => structLog(step, step.depth + offset, this.options))).slice(1, -1);
    this.countBytes(text.length);
    this.#parts.push(text);
  }

  finish(receipt: Pick<ReceiptJson, 'gasUsed' | 'status'>, returnValue = '0x'): JsonText {
    const summary = JSON.stringify({ gas: Number(receipt.gasUsed), failed: receipt.status === '0x0', returnValue });
    return new JsonText(`${summary.slice(0, -1)},"structLogs":[${this.#parts.join(',')}]}`);
  }
}
