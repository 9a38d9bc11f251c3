import { createServer, isIPv4 } from 'node:net';
import {
  type sendUnaryData,
  Server,
  ServerCredentials,
  type ServerUnaryCall,
  type ServerWritableStream,
  status as grpcStatus,
} from '@grpc/grpc-js';
import { proto } from '@hiero-ledger/proto';
import { FaultQueue } from '../fault-queue.js';
import type { Clock } from '../ledger/clock.js';
import { entityId } from '../ledger/encoding.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Status } from '../ledger/records.js';
import { FIRST_NODE } from '../ledger/state.js';
import { type Endpoint, Listener } from '../listener.js';
import type { NodeControls, NodeFault, Submission } from '../types.js';
import type { Consensus } from './consensus.js';
import { openEnvelope } from './envelope.js';
import { Intake, type Mishap, responseOf } from './intake.js';
import { QUERY_METHODS } from './queries/queries.js';
import type { QueryMethod } from './queries/query-method.js';
import { TRANSACTION_TYPES } from './services/transaction-types.js';
import { codeOf, parseStatus, toAccountId, toLong } from '../wire.js';

const LACKING_METHODS = Object.entries({
  TokenService: ['airdropTokens', 'claimAirdrop', 'cancelAirdrop', 'rejectToken'],
  ScheduleService: ['createSchedule', 'signSchedule', 'deleteSchedule', 'getScheduleInfo'],
  ConsensusService: ['createTopic', 'updateTopic', 'deleteTopic', 'submitMessage', 'getTopicInfo'],
}).flatMap(([service, methods]) => methods.map((method) => `${service}/${method}`));
const ADDRESS_BOOK_METHOD = '/com.hedera.mirror.api.proto.NetworkService/getNodes';

/** One request, with the ways in which it can end. */
interface Exchange {
  /** The values of a fault's `on` that match it. */
  targets: NodeFault['on'][];
  handle(mishap?: Mishap): Promise<Uint8Array>;
  refuse(status: Status): Uint8Array;
  drop?(): void;
}

/** A node's gRPC port, and the faults between it and its clients. */
export class ConsensusNode implements NodeControls {
  readonly accountId: string;
  readonly listener: Listener;
  readonly #grpc = new Server({ 'grpc.enable_channelz': 0 });
  readonly #faults = new FaultQueue<NodeFault>();
  readonly #intake: Intake;
  readonly #clock: Clock;
  #roundTripMs = 0;
  /** While frozen, what to do on the thaw. */
  #frozen?: (() => void)[];

  constructor(
    readonly num: number,
    endpoint: Endpoint,
    network: { ledger: Ledger; consensus: Consensus; nodes: readonly ConsensusNode[] },
  ) {
    this.accountId = entityId(num);
    this.#clock = network.ledger.clock;
    this.#intake = new Intake(num, network.ledger, network.consensus);
    for (const { path, kind } of TRANSACTION_TYPES) {
      this.#serve(path, (bytes) => this.#transaction(bytes, { jumbo: kind === 'ETHEREUMTRANSACTION' }));
    }
    for (const method of QUERY_METHODS) this.#serve(method.path, (bytes) => this.#query(bytes, method));
    for (const path of LACKING_METHODS) {
      const details = `${path}: airdrops, token rejection, schedules and topics are not part of the devnet`;
      const refuse = (_: unknown, send: sendUnaryData<Uint8Array>): void =>
        send({ code: grpcStatus.UNIMPLEMENTED, details });
      this.#grpc.register(`/proto.${path}`, refuse, toBuffer, toBuffer, 'unary');
    }
    const streamNodes = (call: ServerWritableStream<Buffer, Uint8Array>): void => {
      for (const node of network.nodes) call.write(addressBookEntry(node));
      call.end();
    };
    this.#grpc.register(ADDRESS_BOOK_METHOD, streamNodes, toBuffer, toBuffer, 'serverStream');
    // Our own listener can be stopped and started, and reports a taken port without grpc-js logging it.
    const injector = this.#grpc.createConnectionInjector(ServerCredentials.createInsecure());
    this.listener = new Listener(
      createServer({ noDelay: true }, (socket) => injector.injectConnection(socket)),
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
    if ('precheck' in fault) parseStatus(fault.precheck);
    this.#faults.add(fault);
  }

  clearFaults(): void {
    this.#faults.clear();
  }

  setRoundTrip(ms: number): void {
    this.#roundTripMs = ms;
  }

  freeze(): void {
    this.#frozen ??= [];
  }

  thaw(): void {
    const waiting = this.#frozen ?? [];
    this.#frozen = undefined;
    for (const resume of waiting) resume();
  }

  start(): Promise<void> {
    return this.listener.start();
  }

  stop(): Promise<void> {
    this.#frozen = undefined;
    return this.listener.stop();
  }

  async close(): Promise<void> {
    await this.stop();
    this.#grpc.forceShutdown();
  }

  #serve(path: string, open: (request: Buffer) => Exchange): void {
    const handler = ({ request }: ServerUnaryCall<Buffer, Uint8Array>, send: sendUnaryData<Uint8Array>): void => {
      const reply: typeof send = (...answer) => this.#travel(() => send(...answer));
      const run = (): void => {
        this.#answer(() => open(request), reply).catch((error: unknown) => {
          reply({ code: grpcStatus.INTERNAL, details: String(error) });
        });
      };
      this.#travel(() => {
        if (this.#frozen) this.#frozen.push(run);
        else run();
      });
    };
    this.#grpc.register(`/proto.${path}`, handler, toBuffer, toBuffer, 'unary');
  }

  /** One way between the node and a client. */
  #travel(arrive: () => void): void {
    if (this.#roundTripMs > 0) this.#clock.after(this.#roundTripMs / 2, arrive);
    else arrive();
  }

  async #answer(open: () => Exchange, reply: sendUnaryData<Uint8Array>): Promise<void> {
    const exchange = open();
    const fault = this.#faults.take(({ on = 'transactions' }) => exchange.targets.includes(on));
    if (!fault) reply(null, await exchange.handle());
    else if ('precheck' in fault) reply(null, exchange.refuse(parseStatus(fault.precheck)));
    else if ('reorder' in fault) reply(null, await exchange.handle('reorder'));
    else if (fault.lose === 'transaction') reply(null, await exchange.handle('lose'));
    else {
      if (fault.lose === 'answer') await exchange.handle();
      else exchange.drop?.();
      if (!fault.hang) reply({ code: grpcStatus.UNAVAILABLE, details: 'Injected fault' });
    }
  }

  #transaction(bytes: Buffer, { jumbo }: { jumbo: boolean }): Exchange {
    const answer = (status: Status): Uint8Array =>
      proto.TransactionResponse.encode({ nodeTransactionPrecheckCode: codeOf(status) }).finish();
    const transaction = tryDecode(() => proto.Transaction.decode(bytes));
    const envelope = transaction ? openEnvelope(transaction) : 'INVALID_TRANSACTION';
    if (typeof envelope === 'string')
      return { targets: [], handle: () => Promise.resolve(answer(envelope)), refuse: answer };
    return {
      targets: ['transactions', envelope.kind],
      handle: async (mishap) => answer(await this.#intake.submit(envelope, { jumbo, mishap })),
      refuse: (status) => {
        this.#intake.note(envelope, status);
        return answer(status);
      },
      drop: () => this.#intake.note(envelope, 'LOST'),
    };
  }

  #query(bytes: Buffer, method: QueryMethod): Exchange {
    const encode = (response: proto.IResponse): Uint8Array => proto.Response.encode(response).finish();
    const refuse = (status: Status): Uint8Array => encode(responseOf(method, status));
    const query = tryDecode(() => proto.Query.decode(bytes));
    return {
      targets: method.request === 'transactionGetReceipt' ? ['queries', 'receipts'] : ['queries'],
      handle: async () => (query ? encode(await this.#intake.query(method, query)) : refuse('BAD_ENCODING')),
      refuse,
    };
  }
}

function addressBookEntry({ num, listener: { host, port } }: ConsensusNode): Uint8Array {
  const place = isIPv4(host) ? { ipAddressV4: Uint8Array.from(host.split('.'), Number) } : { domainName: host };
  const node = { nodeId: toLong(num - FIRST_NODE), nodeAccountId: toAccountId(num) };
  return proto.NodeAddress.encode({ ...node, serviceEndpoint: [{ ...place, port }] }).finish();
}

function tryDecode<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}

function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
