import { ErrorCode, RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { isSend, type Outcome } from './call.js';

/**
 * The most lines logged per second. The limit applies separately to sent transactions and to each error code, so that a
 * flood of one kind does not hide the others.
 */
const MAX_LINES_PER_SECOND = 10;
const MAX_MESSAGE_LENGTH = 300;

interface Answered {
  requestId: string;
  method: string;
  outcome: Outcome;
}

/**
 * Logs the calls that an operator may later need to look up by request id: sent transactions, and errors other than
 * reverts.
 */
export class CallLog {
  readonly #kinds = new Map<number | 'sent', { second: number; lines: number; omitted: number }>();

  constructor(private readonly runtime: Runtime) {}

  note({ requestId, method, outcome }: Answered): void {
    const { logger } = this.runtime;
    if (outcome instanceof RpcError) {
      const logFields = outcome.code !== ErrorCode.reverted && this.#reserveLine(outcome.code);
      const { code, message } = outcome;
      if (logFields)
        logger.info(
          { requestId, method, code, error: message.slice(0, MAX_MESSAGE_LENGTH), ...logFields },
          'Answered with an error',
        );
    } else if (isSend(method)) {
      const logFields = this.#reserveLine('sent');
      const hash = logFields && /(?:^|"transactionHash":)"(0x\w{64})"/.exec(outcome.text)?.[1];
      if (logFields) logger.info({ requestId, method, hash, ...logFields }, 'Accepted a transaction');
    }
  }

  /**
   * Applies the log's rate limit. Returns undefined if the line must be dropped. Otherwise returns extra log fields,
   * where `omitted` is the number of lines of this kind that were dropped since the last logged line.
   */
  #reserveLine(kind: number | 'sent'): { omitted?: number } | undefined {
    const second = Math.floor(this.runtime.clock.now() / 1000);
    // A plugin can return any error code. To bound the map, once it has 32 entries, all new codes share the key 0.
    const key = this.#kinds.has(kind) || kind === 'sent' || this.#kinds.size < 32 ? kind : 0;
    const last = this.#kinds.get(key);
    const lines = last?.second === second ? last.lines : 0;
    if (last && lines >= MAX_LINES_PER_SECOND) {
      last.omitted++;
      return undefined;
    }
    this.#kinds.set(key, { second, lines: lines + 1, omitted: 0 });
    return last?.omitted ? { omitted: last.omitted } : {};
  }
}
