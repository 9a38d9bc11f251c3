import { createServer, type Socket } from 'node:net';
import type { handleUnaryCall, sendUnaryData } from '@grpc/grpc-js';
import { proto } from '@hiero-ledger/proto';
import { entityId } from '../../engine/formats/encoding.js';
import { toLong } from '../../engine/formats/protobuf.js';
import { Draft } from '../../engine/state/draft.js';
import { END_OF_TIME } from '../../engine/state/history.js';
import { codeOf } from '../../engine/status.js';
import type { ConnectionLimits, NodeControls, NodeFault, Submission } from '../controls/node-controls.js';
import { FaultQueue } from '../fault-queue.js';
import { GRPC_STATUS } from '../grpc-status.js';
import { type InjectedStatus, parseInjectedStatus } from '../injected-status.js';
import type { Ledger } from '../ledger/ledger.js';
import { formatTransactionId, fromTransactionId } from '../ledger/records.js';
import { type Endpoint, Listener } from '../listener.js';
import { ADDRESS_BOOK_METHOD, streamAddressBook } from '../mirror/grpc/address-book.js';
import { SUBSCRIBE_METHOD, TopicSubscriptions } from '../mirror/grpc/topic-subscriptions.js';
import type { Consensus } from './consensus.js';
import type { GrpcMethods, GrpcServer } from './grpc-server.js';
import { Intake, type PoolFault, responseOf } from './intake.js';
import { openEnvelope } from './open-envelope.js';
import type { PrecheckResult } from './precheck.js';
import { QUERY_METHODS } from './queries/queries.js';
import type { QueryMethod } from './queries/query-method.js';
import { ethereumOf } from './services/ethereum-service.js';
import { TRANSACTION_TYPES } from './services/transaction-types.js';
import { UNSUPPORTED_METHODS } from './unsupported.js';

/**
 * The largest value that `setConnectionLimits` accepts. A larger connection age, plus its jitter, could overflow a
 * Node.js timer.
 */
const MAX_CONNECTION_LIMIT = 1_000_000_000;

type PrecheckAnswer = PrecheckResult & InjectedStatus;

/** A decoded request, which the node can process, refuse or drop. */
interface DecodedRequest {
  /** The categories that this request belongs to. An injected fault applies only if its `on` is one of them. */
  targets: NodeFault['on'][];
  /** The hash of the Ethereum transaction that the request submits, or whose receipt it asks for. */
  ethereumHash?(): string | undefined;
  handle(poolFault?: PoolFault): Promise<Uint8Array>;
  refuse(answer: PrecheckAnswer): Uint8Array;
  drop?(): void;
}

/** The gRPC server of a consensus node, with simulated latency and injected faults. */
export class ConsensusNode implements NodeControls {
  readonly accountId: string;
  readonly listener: Listener;
  readonly #faults = new FaultQueue<NodeFault>();
  readonly #intake: Intake;
  readonly #ledger: Ledger;
  readonly #nodes: readonly ConsensusNode[];
  readonly #subscriptions: TopicSubscriptions;
  /** Created for the first connection. Loading gRPC slows down the start, and Ethereum tools never connect to it. */
  #grpc?: Promise<GrpcServer | undefined>;
  #limits: ConnectionLimits = {};
  #roundTripMs = 0;
  /** The requests that have arrived since `freeze`, which `thaw` will process. Undefined unless the node is frozen. */
  #frozenRequests?: (() => void)[];

  constructor(
    readonly num: number,
    endpoint: Endpoint,
    network: { ledger: Ledger; consensus: Consensus; nodes: readonly ConsensusNode[] },
  ) {
    this.accountId = entityId(num);
    this.#ledger = network.ledger;
    this.#nodes = network.nodes;
    this.#intake = new Intake(num, network.ledger, network.consensus, network.nodes);
    this.#subscriptions = new TopicSubscriptions(network.ledger);
    // Use our own TCP listener: unlike grpc-js's, it can be restarted, and does not log an error if the port is in use.
    this.listener = new Listener(
      createServer({ noDelay: true }, (socket) => void this.#accept(socket)),
      endpoint,
    );
  }

  get address(): string {
    return this.listener.address;
  }

  submissions(): Submission[] {
    return this.#intake.submissions.list();
  }

  inject(fault: NodeFault): void {
    if ('precheck' in fault) parseInjectedStatus(fault.precheck);
    this.#faults.add(fault);
  }

  clearFaults(): void {
    this.#faults.clear();
  }

  setRoundTrip(ms: number): void {
    this.#roundTripMs = ms;
  }

  setConnectionLimits(limits: ConnectionLimits): void {
    for (const name of ['maxAgeMs', 'maxConcurrentCalls'] as const) {
      const value = limits[name];
      if (value !== undefined && !(Number.isInteger(value) && value >= 1 && value <= MAX_CONNECTION_LIMIT)) {
        throw new RangeError(`${name} must be a whole number from 1 to ${MAX_CONNECTION_LIMIT}, not ${value}`);
      }
    }
    // A grpc-js server's limits are fixed, so replace the server. Its open connections get a graceful GOAWAY.
    void this.#grpc?.then((grpc) => grpc?.injector.destroy());
    this.#grpc = undefined;
    this.#limits = limits;
  }

  freeze(): void {
    this.#frozenRequests ??= [];
  }

  thaw(): void {
    const waiting = this.#frozenRequests ?? [];
    this.#frozenRequests = undefined;
    for (const resume of waiting) resume();
  }

  start(): Promise<void> {
    return this.listener.start();
  }

  stop(): Promise<void> {
    this.#frozenRequests = undefined;
    return this.listener.stop();
  }

  async close(): Promise<void> {
    await this.stop();
    (await this.#grpc)?.server.forceShutdown();
  }

  async #accept(socket: Socket): Promise<void> {
    // The client may reset the connection before the gRPC server is there to handle the error.
    socket.on('error', () => socket.destroy());
    const grpc = await (this.#grpc ??= this.#loadGrpc(this.#limits));
    if (!grpc || socket.destroyed) {
      socket.destroy();
      return;
    }
    // Note the connection only now, so that loading gRPC does not use up the time that its handshake is allowed.
    this.#subscriptions.onConnection(socket);
    grpc.injector.injectConnection(socket);
  }

  /**
   * Resolves to undefined if gRPC cannot be loaded, for example because the package was upgraded after this process
   * started. That must not end the process, whose chain may exist only in memory.
   */
  async #loadGrpc(limits: ConnectionLimits): Promise<GrpcServer | undefined> {
    try {
      const { createGrpcServer } = await import('./grpc-server.js');
      return createGrpcServer(this.#methods(), limits);
    } catch (error) {
      process.emitWarning(`The devnet could not load gRPC, and will close all gRPC connections: ${String(error)}`);
      return undefined;
    }
  }

  #methods(): GrpcMethods {
    const unary: GrpcMethods['unary'] = new Map();
    for (const { path, details } of UNSUPPORTED_METHODS) {
      unary.set(`/proto.${path}`, (_, send) => send({ code: GRPC_STATUS.UNIMPLEMENTED, details }));
    }
    for (const { path, kind } of TRANSACTION_TYPES) {
      const jumbo = kind === 'ETHEREUMTRANSACTION';
      unary.set(
        `/proto.${path}`,
        this.#handler((bytes) => this.#transaction(bytes, { jumbo })),
      );
    }
    for (const method of QUERY_METHODS) {
      unary.set(
        `/proto.${method.path}`,
        this.#handler((bytes) => this.#query(bytes, method)),
      );
    }
    const streaming: GrpcMethods['streaming'] = new Map();
    streaming.set(ADDRESS_BOOK_METHOD, (call) => streamAddressBook(call, this.#nodes));
    streaming.set(SUBSCRIBE_METHOD, (call) => void this.#subscriptions.serve(call));
    return { unary, streaming };
  }

  #handler(decode: (request: Buffer) => DecodedRequest): handleUnaryCall<Buffer, Uint8Array> {
    return ({ request }, send) => {
      const reply: typeof send = (...answer) => this.#afterOneWayDelay(() => send(...answer));
      const run = (): void => {
        this.#answer(() => decode(request), reply).catch((error: unknown) => {
          reply({ code: GRPC_STATUS.INTERNAL, details: String(error) });
        });
      };
      this.#afterOneWayDelay(() => {
        if (this.#frozenRequests) this.#frozenRequests.push(run);
        else run();
      });
    };
  }

  #afterOneWayDelay(deliver: () => void): void {
    if (this.#roundTripMs > 0) this.#ledger.clock.after(this.#roundTripMs / 2, deliver);
    else deliver();
  }

  async #answer(decode: () => DecodedRequest, reply: sendUnaryData<Uint8Array>): Promise<void> {
    const request = decode();
    const fault = this.#faults.take(
      ({ on = 'transactions', ethereumHash }) =>
        request.targets.includes(on) && (!ethereumHash || ethereumHash.toLowerCase() === request.ethereumHash?.()),
    );
    if (!fault) reply(null, await request.handle());
    else if ('precheck' in fault) {
      reply(null, request.refuse({ ...parseInjectedStatus(fault.precheck), costTinybars: fault.costTinybars }));
    } else if ('reorder' in fault) reply(null, await request.handle('reorder'));
    else if (fault.lose === 'transaction') reply(null, await request.handle('lose'));
    else {
      if (fault.lose === 'answer') await request.handle();
      else request.drop?.();
      if (!fault.hang) reply({ code: GRPC_STATUS.UNAVAILABLE, details: 'Injected fault' });
    }
  }

  #transaction(bytes: Buffer, { jumbo }: { jumbo: boolean }): DecodedRequest {
    const answer = (result: PrecheckAnswer): Uint8Array =>
      proto.TransactionResponse.encode(precheckFields(result)).finish();
    const transaction = tryDecode(() => proto.Transaction.decode(bytes));
    const envelope = transaction ? openEnvelope(transaction) : 'INVALID_TRANSACTION';
    if (typeof envelope === 'string')
      return { targets: [], handle: () => Promise.resolve(answer({ status: envelope })), refuse: answer };
    return {
      targets: ['transactions', envelope.kind],
      ethereumHash: () => ethereumOf(envelope, new Draft(this.#ledger.state, END_OF_TIME))?.hash,
      handle: async (poolFault) => answer(await this.#intake.submit(envelope, { jumbo, poolFault })),
      refuse: (result) => {
        this.#intake.logSubmission(envelope, String(result.unknownCode ?? result.status));
        return answer(result);
      },
      drop: () => this.#intake.logSubmission(envelope, 'LOST'),
    };
  }

  #query(bytes: Buffer, method: QueryMethod): DecodedRequest {
    const encode = (response: proto.IResponse): Uint8Array => proto.Response.encode(response).finish();
    const refuse = (result: PrecheckAnswer): Uint8Array =>
      encode(responseOf(method, result.status, precheckFields(result)));
    const query = tryDecode(() => proto.Query.decode(bytes));
    return {
      targets: method.request === 'transactionGetReceipt' ? ['queries', 'receipts'] : ['queries'],
      ethereumHash: () => this.#ethereumHashOf(query?.transactionGetReceipt?.transactionID),
      handle: async () =>
        query ? encode(await this.#intake.query(method, query)) : refuse({ status: 'BAD_ENCODING' }),
      refuse,
    };
  }

  #ethereumHashOf(wireId: proto.ITransactionID | null | undefined): string | undefined {
    const id = fromTransactionId(wireId);
    if (!id) return undefined;
    const key = formatTransactionId(id);
    const recorded = this.#ledger.archive.entriesById.get(key)?.[0]?.result?.hash;
    return recorded ?? this.submissions().findLast(({ transactionId }) => transactionId === key)?.ethereumHash;
  }
}

/** The fields that a transaction's response and a query's response header have in common. */
function precheckFields({ status, unknownCode, costTinybars }: PrecheckAnswer): proto.ITransactionResponse {
  return {
    nodeTransactionPrecheckCode: codeOf(status, unknownCode),
    cost: costTinybars ? toLong(costTinybars) : undefined,
  };
}

function tryDecode<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}
