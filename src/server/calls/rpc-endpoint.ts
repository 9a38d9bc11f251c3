// src/server serves JSON-RPC to clients. The two transports, http/ and websocket/, identify the caller and pass each
// request body to the `RpcEndpoint` in this file. The endpoint parses the body, applies the size and batch limits, and
// sends each call through a middleware chain (call.ts): first the rate limits (limit-requests.ts), then the hooks of
// plugins (plugins/), and finally the method itself (run-method.ts). memory-budget.ts limits the memory that requests
// on both transports use. src/relay.ts wires these parts together.

import { Counter, type Registry } from 'prom-client';
import type { Method, Subscriptions } from '../../methods/method.js';
import type { Caller } from '../../rpc/caller.js';
import { formatResponse, invalidRequest, parseMessages, type Message } from '../../rpc/envelope.js';
import { ErrorCode, refused, RpcError } from '../../rpc/errors.js';
import { ShareFullError } from '../../rpc/share-full-error.js';
import type { Admission } from '../../scheduling/call-scope.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { JsonText } from '../../rpc/json-text.js';
import { CallCounts } from './call-counts.js';
import { CallLog } from './call-log.js';
import type { Call, CallHandler, Outcome } from './call.js';
import type { Claim } from '../memory-budget.js';
import { isAllOrNothing } from './ethers-batch.js';
import { outlastEthersCache } from './outlast-ethers-cache.js';
import { SlowCallLog } from './slow-call-log.js';

const MAX_RESPONSE_BYTES = 25_000_000;
/**
 * A rejected batch normally gets one error per call. A batch with more calls than this gets a single error instead, so
 * that a small request cannot produce a huge response.
 */
const MAX_ERRORS_PER_BATCH = 1000;
/**
 * Limits the number of JSON values (strings, numbers and so on) in a request, because an invalid value costs the relay
 * far more to validate than it costs a client to send. A request may have `body` values, which is enough for a megabyte
 * of addresses, or `perBatchCall` values for each call of the largest allowed batch if that is more.
 */
const MAX_VALUES = { body: 30_000, perBatchCall: 30 };
/**
 * A response of up to this length is sent even when the size or memory limit has been reached. The error that would
 * replace it is about as long, and the client could miss the hash of a transaction that was accepted.
 */
const SHORT_RESPONSE_LENGTH = 128;

const [COMMA, BRACKET, BRACE] = Buffer.from(',[{');

/**
 * How many copies of a request body to count when estimating its memory use: the raw text, the strings parsed from it,
 * and a cache key built from them.
 */
const BODY_COPIES = 3;
/**
 * The approximate heap size of one parsed value. For example, `{}` is two bytes of text but about this large on the
 * heap.
 */
const BYTES_PER_VALUE = 64;

export interface EndpointOptions {
  handle: CallHandler;
  batch: { enabled: boolean; maxSize: number; disallowedMethods: readonly string[] };
  /** The HTTP status for an error that does not specify its own. A revert always gets 200. */
  errorStatus: number;
  /**
   * Records metrics for a finished call. `method` is `unknown` for any method that the relay does not serve, so that
   * clients cannot create metric labels.
   */
  observe(call: { method: string; status: number; durationMs: number }): void;
  runtime: Runtime;
  config: Parameters<typeof outlastEthersCache>[1];
}

/** The client that sent a request body, and the request's context. */
export interface Sender {
  caller: Caller;
  requestId: string;
  /** The methods that this caller is allowed to call. */
  methods: Pick<ReadonlyMap<string, Method>, 'get'>;
  subscriptions?: Subscriptions;
  userAgent?: string;
  /** The W3C trace context headers of an HTTP request. */
  traceparent?: string;
  tracestate?: string;
  /** This request's part of the server's memory limit. The parsed body and the responses are added to it. */
  claim: Claim;
  /** Whether the client's connection has closed. */
  isDisconnected: () => boolean;
}

export interface Reply {
  /** The response body. Empty if the request contained only notifications. */
  body: string;
  status: number;
  headers?: Record<string, string>;
  /**
   * The id and result inside `body`, if it is a single successful response. The HTTP transport uses this to cache the
   * result's UTF-8 bytes.
   */
  single?: { id: string; result: JsonText };
}

/**
 * Estimates upper bounds for the number of values in a JSON body and for its heap size once parsed, without parsing it.
 */
function measureBody(body: string): { values: number; heapBytes: number } {
  let [values, containers] = [1, 0];
  for (let at = 0; at < body.length; at++) {
    const code = body.charCodeAt(at);
    if (code === COMMA) values++;
    else if (code === BRACKET || code === BRACE) containers++;
  }
  return { values, heapBytes: BODY_COPIES * body.length + BYTES_PER_VALUE * (values + containers) };
}

const tooLarge = (): RpcError => refused(`response too large: the limit is ${MAX_RESPONSE_BYTES} bytes`);

const labelOf = (message: Message, { methods }: Sender): string =>
  ('method' in message ? methods.get(message.method)?.name : undefined) ?? 'unknown';

/**
 * Returns the error counter, and registers it on first use. The HTTP and WebSocket endpoints share the same counter.
 */
function errorCounter(registry: Registry): Counter {
  const name = 'rpc_relay_method_errors_total';
  const known = registry.getSingleMetric(name);
  if (known instanceof Counter) return known;
  const help = 'Calls answered with a JSON-RPC error, over HTTP or WebSocket';
  return new Counter({ name, help, labelNames: ['method', 'code'], registers: [registry] });
}

/** Returns the approximate length of a response. An error's `data` counts, because revert data can have any length. */
const lengthOf = (outcome: Outcome): number =>
  outcome instanceof RpcError
    ? outcome.message.length + (typeof outcome.data === 'string' ? outcome.data.length : 0)
    : outcome.text.length;

/** Turns a JSON-RPC request body, single or batch, into a response body. Independent of the transport. */
export class RpcEndpoint {
  readonly #errors: Counter;
  readonly #counts: CallCounts;
  readonly #log: CallLog;
  readonly #slowLog: SlowCallLog;

  constructor(private readonly options: EndpointOptions) {
    this.#errors = errorCounter(options.runtime.registry);
    this.#counts = CallCounts.of(options.runtime.registry);
    this.#log = new CallLog(options.runtime);
    this.#slowLog = new SlowCallLog(options.runtime.logger);
  }

  async answer(body: string, sender: Sender): Promise<Reply> {
    const { values, heapBytes } = measureBody(body);
    const maxValues = Math.max(MAX_VALUES.body, MAX_VALUES.perBatchCall * this.options.batch.maxSize);
    if (values > maxValues) return this.reply('null', invalidRequest(`request has more than ${maxValues} values`));
    const parsed = parseMessages(body);
    const budgetError = sender.claim.take(heapBytes);
    if (budgetError)
      return Array.isArray(parsed)
        ? this.#answerBatch(parsed, body, sender, budgetError)
        : this.reply(parsed.id, budgetError, labelOf(parsed, sender));

    const pause = outlastEthersCache(body, this.options.config);
    const reply = Array.isArray(parsed)
      ? await this.#answerBatch(parsed, body, sender)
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

  async #answerBatch(messages: Message[], body: string, sender: Sender, refusal?: RpcError): Promise<Reply> {
    const { enabled, maxSize, disallowedMethods } = this.options.batch;
    if (!enabled) refusal = invalidRequest('batch requests are turned off');
    else if (messages.length > maxSize) refusal = invalidRequest(`batch too large: the limit is ${maxSize} calls`);
    if (refusal && messages.length > MAX_ERRORS_PER_BATCH) return this.reply('null', refusal);

    const remaining = { bytes: MAX_RESPONSE_BYTES };
    const admission: Admission | undefined = isAllOrNothing(body) ? {} : undefined;
    // Only a batch that is refused as a whole gets the refusal's HTTP status.
    let http: RpcError['http'];
    const answers = await Promise.all(
      messages.map(async (message) => {
        const disallowed = 'method' in message && disallowedMethods.includes(message.method);
        const error =
          refusal ?? (disallowed ? invalidRequest(`${message.method} is not allowed in a batch`) : undefined);
        const outcome = error ?? (await this.#run(message, sender, remaining, admission));
        if (admission && outcome instanceof ShareFullError) http = outcome.http;
        return message.id === undefined ? [] : this.#format(message.id, outcome, labelOf(message, sender));
      }),
    );
    const texts = answers.flat();
    return { status: 200, ...http, body: texts.length > 0 ? `[${texts.join(',')}]` : '' };
  }

  async #run(message: Message, sender: Sender, remaining: { bytes: number }, admission?: Admission): Promise<Outcome> {
    if ('error' in message) return message.error;
    const { caller, requestId, methods, subscriptions, userAgent, traceparent, tracestate, isDisconnected } = sender;
    const { handle, runtime } = this.options;
    const { logger } = runtime;
    const startedMs = performance.now();
    const method = methods.get(message.method);

    let outcome: Outcome | undefined;
    const call: Call = {
      request: message,
      method,
      caller,
      requestId,
      subscriptions,
      userAgent,
      traceparent,
      tracestate,
      admission,
      meter: { mirrorCalls: 0 },
      timings: { requests: 0, queuedMs: 0, responseMs: 0 },
      abandoned: () => outcome !== undefined || isDisconnected(),
    };
    try {
      outcome = await handle(call);
    } catch (error) {
      if (!(error instanceof RpcError)) logger.error({ err: error, requestId, method: method?.name }, 'A call failed');
      outcome = error instanceof RpcError ? error : new RpcError(ErrorCode.internal, 'internal error');
    }
    // Count the call before the size limits apply. A caller who exceeds them has not met a failure of the relay.
    this.#counts.count(method?.name ?? 'unknown', outcome);
    const length = lengthOf(outcome);
    if (length > SHORT_RESPONSE_LENGTH) {
      const refusal = length > remaining.bytes ? tooLarge() : sender.claim.take(length);
      if (refusal) outcome = refusal;
      else remaining.bytes -= length;
    }

    const done = {
      method: method?.name ?? 'unknown',
      status: this.#statusOf(outcome),
      durationMs: performance.now() - startedMs,
    };
    this.options.observe(done);
    this.#log.note({ requestId, method: done.method, outcome });
    this.#slowLog.note(call, done.durationMs);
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
    // A revert is the result of a call that worked. With any other status than 200, ethers reports a server error and
    // does not decode the revert data.
    if (!(outcome instanceof RpcError) || outcome.code === ErrorCode.reverted) return 200;
    return outcome.http?.status ?? this.options.errorStatus;
  }
}
