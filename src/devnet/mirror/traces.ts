import type { InterpreterStep } from '@ethereumjs/evm';
import type { Action, Party } from '../../engine/execution.js';
import { entityId, formatTimestamp, hex, longZero, refOfAddress, word } from '../../engine/formats/encoding.js';
import { Draft } from '../../engine/state/draft.js';
import { callOf, prepayGas } from '../consensus/services/ethereum-service.js';
import { callOfResult } from '../ledger/records.js';
import { found, MirrorError } from './http/mirror-error.js';
import { page } from './http/page.js';
import { parseInteger } from './http/query.js';
import type { Route } from './view.js';

/**
 * The size limit of an opcode trace. Each step counts as one word, plus the words of stack, memory and storage that it
 * shows.
 */
const MAX_TRACE_WORDS = 1_000_000;

export const TRACE_ROUTES: Route[] = [
  {
    path: '/contracts/results/*/actions',
    parameters: ['index', 'limit', 'order'],
    answer({ view, query, parts: [id = ''] }) {
      const { run, entry } = found(view.result(id, query));
      const { rows, links } = page(query, {
        items: [...(run?.actions ?? []).entries()],
        keyOf: ([index]) => BigInt(index),
        range: query.range('index', parseInteger),
        order: 'asc',
        cursor: ([index]) => [{ name: 'index', value: index }],
      });
      const timestamp = formatTimestamp(entry.timestamp);
      return { actions: rows.map(([index, action]) => ({ ...actionJson(action), index, timestamp })), links };
    },
  },
  {
    path: '/contracts/results/*/opcodes',
    parameters: ['memory', 'stack', 'storage'],
    gzip: true,
    async answer({ view, query, scheduler, parts: [id = ''] }) {
      const result = found(view.result(id, query));
      const { entry, ethereum, native, run, from, contract } = result;
      const shown = {
        stack: query.flag('stack', true),
        memory: query.flag('memory', false),
        storage: query.flag('storage', false),
      };
      const opcodes: object[] = [];
      let words = 0;
      if (run && !entry.parent) {
        await scheduler.simulate((engine) => {
          const draft = new Draft(view.ledger.state, entry.timestamp - 1n);
          prepayGas(draft, run, { payer: entry.id.payer, sender: from });
          const sender = draft.get(from);
          const deployAt = native && native.to === undefined ? draft.create({ num: contract }).num : undefined;
          const call = ethereum
            ? callOf(ethereum, sender, run)
            : { ...found(native), from: sender.address, gasPrice: run.price, native: { deployAt } };
          return engine.execute({ draft, block: entry.block }, call, (step) => {
            const { json, size } = opcodeJson(step, draft, shown);
            if ((words += size) > MAX_TRACE_WORDS) {
              throw new MirrorError(400, `The devnet's traces end at ${MAX_TRACE_WORDS} words: ask for less detail`);
            }
            opcodes.push(json);
          });
        });
      }
      return {
        address: run?.recipient?.address ?? callOfResult(result)?.to ?? longZero(0),
        contract_id: contract === undefined ? null : entityId(contract),
        failed: entry.status !== 'SUCCESS',
        gas: run?.gasUsed ?? 0,
        opcodes,
        return_value: run ? hex(run.output) : '0x',
      };
    },
  },
];

function actionJson(action: Action): object {
  const { caller, recipient } = action;
  const typeOf = (party: Party): string => (party.isContract ? 'CONTRACT' : 'ACCOUNT');
  return {
    call_depth: action.depth,
    call_operation_type: action.operation,
    call_type: action.type,
    caller: entityId(caller.num),
    caller_type: typeOf(caller),
    from: longZero(caller.num),
    gas: action.gas,
    gas_used: action.gasUsed,
    input: hex(action.input),
    recipient: recipient ? entityId(recipient.num) : null,
    recipient_type: recipient ? typeOf(recipient) : null,
    result_data: hex(action.output),
    result_data_type: action.outcome,
    to: recipient ? longZero(recipient.num) : (action.target ?? null),
    value: action.value,
  };
}

function opcodeJson(
  step: InterpreterStep,
  draft: Draft,
  shown: Record<'stack' | 'memory' | 'storage', boolean>,
): { json: object; size: number } {
  const stack = shown.stack ? step.stack.map(word) : [];
  const memoryWords = shown.memory ? Math.ceil(step.memory.length / 32) : 0;
  const memory = Array.from({ length: memoryWords }, (_, index) =>
    hex(step.memory.subarray(32 * index, 32 * index + 32)),
  );
  const contract = shown.storage ? draft.find(refOfAddress(step.address.toString()))?.num : undefined;
  const slots = contract === undefined ? [] : draft.slotsUsed().filter((use) => use.contract === contract);
  const json = {
    depth: step.depth,
    gas: Number(step.gasLeft),
    gas_cost: Number(step.opcode.dynamicFee ?? step.opcode.fee),
    memory,
    op: step.opcode.name,
    pc: step.pc,
    reason: step.error ? hex(step.error) : null,
    stack,
    storage: Object.fromEntries(slots.map(({ slot, read, written = read }) => [slot, written])),
  };
  return { json, size: 1 + stack.length + memory.length + 2 * slots.length };
}
