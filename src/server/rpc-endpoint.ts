import type { Logger } from 'pino';
import type { Method, Subscriptions } from '../methods/method.js';
import type { Caller } from '../rpc/caller.js';
import { formatResponse, invalidRequest, parseMessages, type Message } from '../rpc/envelope.js';
import { ErrorCode, refused, RpcError } from '../rpc/errors.js';
import type { CallHandler, Outcome } from './call.js';
import { outlastEthersCache } from './outlast-ethers-cache.js';

const MAX_RESPONSE_BYTES = 25_000_000;
/** Above this a refused batch gets one error, so that a small request cannot ask for a huge answer. */
const MAX_REFUSALS = 1000;

export interface EndpointOptions {
  handle: CallHandler;
  batch: { enabled: boolean; maxSize: number; disallowedMethods: readonly string[] };
  /** The HTTP status of an error that has none of its own. */
  errorStatus: number;
  /** `method` is `unknown` for every name that is not served, so that callers cannot make up metric labels. */
  observe(call: { method: string; status: number; durationMs: number }): void;
  logger: Logger;
}

export interface Sender {
  caller: Caller;
  requestId: string;
  /** What this caller may call. */
  methods: Pick<ReadonlyMap<string, Method>, 'get'>;
  subscriptions?: Subscriptions;
}

export interface Reply {
  /** Empty when there were only notifications. */
  body: string;
  status: number;
  headers?: Record<string, string>;
}

const tooLarge = (): RpcError => refused(`response too large: the limit is ${MAX_RESPONSE_BYTES} bytes`);

/** Answers a JSON-RPC body, whatever carried it. */
export class RpcEndpoint {
  constructor(private readonly options: EndpointOptions) {}

  async answer(body: string, sender: Sender): Promise<Reply> {
    const parsed = parseMessages(body);
    const pause = outlastEthersCache(body);
    const reply = Array.isArray(parsed)
      ? await this.#answerBatch(parsed, sender)
      : this.reply(parsed.id, await this.#run(parsed, sender, { bytes: MAX_RESPONSE_BYTES }));
    await pause;
    return reply;
  }

  reply(id: string | undefined, outcome: Outcome): Reply {
    return {
      body: id === undefined ? '' : formatResponse(id, outcome),
      status: this.#statusOf(outcome),
      headers: outcome instanceof RpcError ? outcome.http?.headers : undefined,
    };
  }

  async #answerBatch(messages: Message[], sender: Sender): Promise<Reply> {
    const { enabled, maxSize, disallowedMethods } = this.options.batch;
    let refusal: RpcError | undefined;
    if (!enabled) refusal = invalidRequest('batch requests are turned off');
    else if (messages.length > maxSize) refusal = invalidRequest(`batch too large: the limit is ${maxSize} calls`);
    if (refusal && messages.length > MAX_REFUSALS) return this.reply('null', refusal);

    const room = { bytes: MAX_RESPONSE_BYTES };
    const answers = await Promise.all(
      messages.map(async (message) => {
        const barred = 'method' in message && disallowedMethods.includes(message.method);
        const error = refusal ?? (barred ? invalidRequest(`${message.method} is not allowed in a batch`) : undefined);
        const outcome = error ?? (await this.#run(message, sender, room));
        return message.id === undefined ? [] : formatResponse(message.id, outcome);
      }),
    );
    const texts = answers.flat();
    return { status: 200, body: texts.length > 0 ? `[${texts.join(',')}]` : '' };
  }

  async #run(message: Message, sender: Sender, room: { bytes: number }): Promise<Outcome> {
    if ('error' in message) return message.error;
    const { caller, requestId, methods, subscriptions } = sender;
    const { handle, logger } = this.options;
    const startedMs = performance.now();
    const method = methods.get(message.method);

    let outcome: Outcome;
    try {
      outcome = await handle({ request: message, method, caller, requestId, subscriptions, meter: { mirrorCalls: 0 } });
    } catch (error) {
      if (!(error instanceof RpcError)) logger.error({ err: error, requestId, method: method?.name }, 'A call failed');
      outcome = error instanceof RpcError ? error : new RpcError(ErrorCode.internal, 'internal error');
    }
    if (!(outcome instanceof RpcError)) {
      if (outcome.text.length > room.bytes) outcome = tooLarge();
      else room.bytes -= outcome.text.length;
    }

    const done = {
      method: method?.name ?? 'unknown',
      status: this.#statusOf(outcome),
      durationMs: performance.now() - startedMs,
    };
    this.options.observe(done);
    if (logger.isLevelEnabled('debug')) {
      logger.debug(
        { ...done, requestId, ip: caller.ip, err: outcome instanceof RpcError ? outcome : undefined },
        'Call',
      );
    }
    return outcome;
  }

  #statusOf(outcome: Outcome): number {
    return outcome instanceof RpcError ? (outcome.http?.status ?? this.options.errorStatus) : 200;
  }
}
