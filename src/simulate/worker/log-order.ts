import type { InterpreterStep } from '@ethereumjs/evm';
import type { Action } from '../../engine/execution.js';
import { refOfAddress } from '../../engine/formats/encoding.js';
import type { Draft } from '../../engine/state/draft.js';
import { fitBytes, quantity } from '../../rpc/hex.js';
import type { Observer } from './sandbox.js';

/** The logs of a call frame and its inner calls, as indexes into the transaction's logs. `end` is exclusive. */
export interface LogSpan {
  start: number;
  end: number;
}

/** A movement of HBAR in the EVM. `logsBefore` is the number of logs that the transaction had emitted by then. */
export type Payment = { logsBefore: number } & (
  { action: Action } | { selfDestruct: { from: string; to: string; tinybars: bigint } }
);

const PAYING_OPERATIONS = new Set<Action['operation']>(['CALL', 'CREATE', 'CREATE2']);

/**
 * Watches a call, to find out where its logs fall among its inner calls and its payments. The engine reports the logs
 * and the calls only as two separate lists.
 */
export class LogOrder implements Observer {
  readonly spans = new Map<Action, LogSpan>();
  /** The payments that no revert has undone, in order. */
  readonly payments: Payment[] = [];
  readonly #openFrames: { logsBefore: number; paymentsBefore: number }[] = [];
  #logCount = 0;

  constructor(private readonly draft: Draft) {}

  onStep({ opcode: { name }, address, stack }: InterpreterStep): void {
    if (name.startsWith('LOG')) this.#logCount++;
    if (name !== 'SELFDESTRUCT') return;
    const from = address.toString();
    const to = fitBytes(quantity(stack.at(-1) ?? 0n), 20);
    const tinybars = this.draft.get(refOfAddress(from)).balance;
    if (tinybars > 0n) this.payments.push({ logsBefore: this.#logCount, selfDestruct: { from, to, tinybars } });
  }

  onEnter(action: Action): void {
    const logsBefore = this.#logCount;
    this.#openFrames.push({ logsBefore, paymentsBefore: this.payments.length });
    if (action.value > 0n && PAYING_OPERATIONS.has(action.operation)) this.payments.push({ logsBefore, action });
  }

  onLeave(action: Action, logCount: number): void {
    const { logsBefore = 0, paymentsBefore = 0 } = this.#openFrames.pop() ?? {};
    const succeeded = action.outcome === 'OUTPUT';
    // Take the frame's own count, because a system contract emits its logs without a LOG opcode.
    this.#logCount = logsBefore + (succeeded ? logCount : 0);
    if (!succeeded) this.payments.length = paymentsBefore;
    this.spans.set(action, { start: logsBefore, end: this.#logCount });
  }
}
