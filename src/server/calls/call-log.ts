import { ErrorCode, RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { Outcome } from './call.js';

/** For sends, and for each error code, so that a flood of one kind hides no other. */
const LINES_A_SECOND = 10;
const MAX_TEXT = 300;

interface Answered {
  requestId: string;
  method: string;
  outcome: Outcome;
}

/** Logs the calls that someone may later ask about by their request id: sends, and errors other than reverts. */
export class CallLog {
  readonly #kinds = new Map<number | 'sent', { second: number; lines: number; omitted: number }>();

  constructor(private readonly runtime: Runtime) {}

  note({ requestId, method, outcome }: Answered): void {
    const { logger } = this.runtime;
    if (outcome instanceof RpcError) {
      const room = outcome.code !== ErrorCode.reverted && this.#room(outcome.code);
      const { code, message } = outcome;
      if (room)
        logger.info({ requestId, method, code, error: message.slice(0, MAX_TEXT), ...room }, 'Answered with an error');
    } else if (method.startsWith('eth_sendRawTransaction')) {
      const room = this.#room('sent');
      const hash = room && /(?:^|"transactionHash":)"(0x\w{64})"/.exec(outcome.text)?.[1];
      if (room) logger.info({ requestId, method, hash, ...room }, 'Accepted a transaction');
    }
  }

  /** Undefined if this second's lines are used up. Otherwise it tells how many were left out since the last. */
  #room(kind: number | 'sent'): { omitted?: number } | undefined {
    const second = Math.floor(this.runtime.clock.now() / 1000);
    // A plugin may answer with any code, and all of those share a kind.
    const key = this.#kinds.has(kind) || kind === 'sent' || this.#kinds.size < 32 ? kind : 0;
    const last = this.#kinds.get(key);
    const lines = last?.second === second ? last.lines : 0;
    if (last && lines >= LINES_A_SECOND) {
      last.omitted++;
      return undefined;
    }
    this.#kinds.set(key, { second, lines: lines + 1, omitted: 0 });
    return last?.omitted ? { omitted: last.omitted } : {};
  }
}
