import type { MirrorOpcodes } from '../../hedera/mirror/contract-records.js';
import { JsonText } from '../../rpc/json-text.js';
import type { ReceiptJson } from '../blocks/block-json.js';
import { chunks } from '../chunks.js';
import { mapPaced } from '../map-paced.js';

const STEPS_PER_TURN = 500;

type Step = MirrorOpcodes['opcodes'][number];

export interface OpcodeOptions {
  disableStack?: boolean;
  disableStorage?: boolean;
  enableMemory?: boolean;
  /** Zero is no limit. */
  limit?: number;
}

const digitsOf = (hex: string): string => (hex.startsWith('0x') ? hex.slice(2) : hex);
const asWord = (hex: string): string => `0x${digitsOf(hex).padStart(64, '0')}`;
const asQuantity = (hex: string): string => `0x${digitsOf(hex).replace(/^0+/, '') || '0'}`;

function structLog(step: Step, depth: number, options: OpcodeOptions): object {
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
    // In geth a REVERT is a step like any other.
    error: step.op !== 'REVERT' && step.reason ? step.reason : undefined,
  };
}

/** geth's opcode logger, serialised a part at a time. `spend` hears of each part's size, and may refuse it. */
export async function structLogs(
  { receipt, replay, spend }: { receipt: ReceiptJson; replay?: MirrorOpcodes; spend: (bytes: number) => void },
  options: OpcodeOptions,
): Promise<JsonText> {
  const { opcodes = [], return_value: returnValue = '0x' } = replay ?? {};
  const shown = options.limit ? opcodes.slice(0, options.limit) : opcodes;
  // geth counts depth from 1, whatever the mirror starts from.
  const offset = 1 - (opcodes[0]?.depth ?? 0);
  const parts = await mapPaced(
    chunks(shown, STEPS_PER_TURN),
    (steps) => {
      const text = JSON.stringify(steps.map((step) => structLog(step, step.depth + offset, options))).slice(1, -1);
      spend(text.length);
      return text;
    },
    1,
  );
  const summary = JSON.stringify({ gas: Number(receipt.gasUsed), failed: receipt.status === '0x0', returnValue });
  return new JsonText(`${summary.slice(0, -1)},"structLogs":[${parts.join(',')}]}`);
}
