import { Counter, type Registry } from 'prom-client';
import type { Method, Subscriptions } from '../../methods/method.js';
import type { Caller } from '../../rpc/caller.js';
import { formatResponse, invalidRequest, parseMessages, type Message } from '../../rpc/envelope.js';
import { ErrorCode, refused, RpcError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { JsonText } from '../../rpc/json-text.js';
import { CallLog } from './call-log.js';
import type { CallHandler, Outcome } from './call.js';
import { measureBody } from './measure-body.js';
import type { Claim } from '../memory-budget.js';
import { outlastEthersCache } from './outlast-ethers-cache.js';

const MAX_RESPONSE_BYTES = 25_000_000;
/** Above this a refused batch gets one error, so that a small request cannot ask for a huge answer. */
const MAX_REFUSALS = 1000;
/** Checking a wrong value costs a thousand times what sending it does. A megabyte of addresses has fewer than this. */
const MAX_VALUES = { body: 30_000, perCallOfBatch: 30 };
/** An answer as short as a refusal is never replaced by one: it may be a transaction's hash. */
const SHORT_ANSWER = 128;

export interface EndpointOptions {
  handle: CallHandler;
  batch: { enabled: boolean; maxSize: number; disallowedMethods: readonly string[] };
  /** The HTTP status of an error that has none of its own. */
  errorStatus: number;
  /** `method` is `unknown` for every name that is not served, so that callers cannot make up metric labels. */
  observe(call: { method: string; status: number; durationMs: number }): void;
  runtime: Runtime;
  config: Parameters<typeof outlastEthersCache>[1];
}

export interface Sender {
  caller: Caller;
  requestId: string;
  /** What this caller may call. */
  methods: Pick<ReadonlyMap<string, Method>, 'get'>;
  subscriptions?: Subscriptions;
  userAgent?: string;
  /** Takes what the body and the answers hold. */
  claim: Claim;
  /** Whether the connection has ended. */
  gone: () => boolean;
}

export interface Reply {
  /** Empty when there were only notifications. */
  body: string;
  status: number;
  headers?: Record<string, string>;
  /** What `body` is made of, where that is one result. */
  single?: { id: string; result: JsonText };
}

const tooLarge = (): RpcError => refused(`response too large: the limit is ${MAX_RESPONSE_BYTES} bytes`);

const labelOf = (message: Message, { methods }: Sender): string =>
  ('method' in message ? methods.get(message.method)?.name : undefined) ?? 'unknown';

/** HTTP and WebSocket each have an endpoint, and share this. */
function errorCounter(registry: Registry): Counter {
  const name = 'rpc_relay_method_errors_total';
  const known = registry.getSingleMetric(name);
  if (known instanceof Counter) return known;
  const help = 'Calls answered with a JSON-RPC error, over HTTP or WebSocket';
  return new Counter({ name, help, labelNames: ['method', 'code'], registers: [registry] });
}

/** A revert's data is as long as the contract likes. */
const lengthOf = (outcome: Outcome): number =>
  outcome instanceof RpcError
    ? outcome.message.length + (typeof outcome.data === 'string' ? outcome.data.length : 0)
    : outcome.text.length;

/** Answers a JSON-RPC body, whatever carried it. */
export class RpcEndpoint {
  readonly #errors: Counter;
  readonly #log: CallLog;

  constructor(private readonly options: EndpointOptions) {
    this.#errors = errorCounter(options.runtime.registry);
    this.#log = new CallLog(options.runtime);
  }

  async answer(body: string, sender: Sender): Promise<Reply> {
    const { values, heapBytes } = measureBody(body);
    const maxValues = Math.max(MAX_VALUES.body, MAX_VALUES.perCallOfBatch * this.options.batch.maxSize);
    if (values > maxValues) return this.reply('null', invalidRequest(`request has more than ${maxValues} values`));
    const parsed = parseMessages(body);
    const full = sender.claim.take(heapBytes);
    if (full)
      return Array.isArray(parsed)
        ? this.#answerBatch(parsed, sender, full)
        : this.reply(parsed.id, full, labelOf(parsed, sender));

    const pause = outlastEthersCache(body, this.options.config);
    const reply = Array.isArray(parsed)
      ? await this.#answerBatch(parsed, sender)
      : this.reply(parsed.id, await this.#run(parsed, sender, { bytes: MAX_RESPONSE_BYTES }), labelOf(parsed, sender));
    if (pause) await pause;
    return reply;
  }

  reply(id: string | undefined, outcome: Outcome, method = 'unknown'): Reply {
    return {
      body: id === undefined ? '' : this.#format(id, outcome, method),
      status: this.#statusOf(outcome),
      headers: outcome instanceof RpcError ? outcome.http?.headers : undefined,
      single: id === undefined || outcome instanceof RpcError ? undefined : { id, result: outcome },
    };
  }

  async #answerBatch(messages: Message[], sender: Sender, refusal?: RpcError): Promise<Reply> {
    const { enabled, maxSize, disallowedMethods } = this.options.batch;
    if (!enabled) refusal = invalidRequest('batch requests are turned off');
    else if (messages.length > maxSize) refusal = invalidRequest(`batch too large: the limit is ${maxSize} calls`);
    if (refusal && messages.length > MAX_REFUSALS) return this.reply('null', refusal);

    const room = { bytes: MAX_RESPONSE_BYTES };
    const answers = await Promise.all(
      messages.map(async (message) => {
        const barred = 'method' in message && disallowedMethods.includes(message.method);
        const error = refusal ?? (barred ? invalidRequest(`${message.method} is not allowed in a batch`) : undefined);
        const outcome = error ?? (await this.#run(message, sender, room));
        return message.id === undefined ? [] : this.#format(message.id, outcome, labelOf(message, sender));
      }),
    );
    const texts = answers.flat();
    return { status: 200, body: texts.length > 0 ? `[${texts.join(',')}]` : '' };
  }

  async #run(message: Message, sender: Sender, room: { bytes: number }): Promise<Outcome> {
    if ('error' in message) return message.error;
    const { caller, requestId, methods, subscriptions, userAgent, gone } = sender;
    const { handle, runtime } = this.options;
    const { logger } = runtime;
    const startedMs = performance.now();
    const method = methods.get(message.method);

    let outcome: Outcome | undefined;
    const abandoned = (): boolean => outcome !== undefined || gone();
    try {
      const meter = { mirrorCalls: 0 };
      outcome = await handle({
        request: message,
        method,
        caller,
        requestId,
        subscriptions,
        userAgent,
        meter,
        abandoned,
      });
    } catch (error) {
      if (!(error instanceof RpcError)) logger.error({ err: error, requestId, method: method?.name }, 'A call failed');
      outcome = error instanceof RpcError ? error : new RpcError(ErrorCode.internal, 'internal error');
    }
    const length = lengthOf(outcome);
    if (length > SHORT_ANSWER) {
      const refusal = length > room.bytes ? tooLarge() : sender.claim.take(length);
      if (refusal) outcome = refusal;
      else room.bytes -= length;
    }

    const done = {
      method: method?.name ?? 'unknown',
      status: this.#statusOf(outcome),
      durationMs: performance.now() - startedMs,
    };
    this.options.observe(done);
    this.#log.note({ requestId, method: done.method, outcome });
    if (logger.isLevelEnabled('debug')) {
      logger.debug(
        { ...done, requestId, ip: caller.ip, err: outcome instanceof RpcError ? outcome : undefined },
        'Call',
      );
    }
    return outcome;
  }

  #format(id: string, outcome: Outcome, method: string): string {
    if (outcome instanceof RpcError) this.#errors.inc({ method, code: outcome.code });
    return formatResponse(id, outcome);
  }

  #statusOf(outcome: Outcome): number {
    return outcome instanceof RpcError ? (outcome.http?.status ?? this.options.errorStatus) : 200;
  }
}
