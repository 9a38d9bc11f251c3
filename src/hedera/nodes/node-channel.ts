import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectivityState, Metadata, type Client } from '@grpc/grpc-js';
import { version } from '../../config/version.js';
import type { ConsensusNode, NodeAddress } from './consensus-node.js';
import { dial } from './dial.js';

/** How long the other addresses have to connect before one that failed a request is tried too. */
const HEAD_START_MS = 250;

interface Connection {
  address: NodeAddress;
  client: Client;
}

const asIs = (bytes: Buffer): Buffer => bytes;

/**
 * One node's requests, over one connection. All its addresses are dialled at once and the first to connect is kept, so
 * a dead one delays nothing. Only connecting is ever repeated: a request is written once, to one address.
 */
export class NodeChannel {
  #connection?: Connection;
  #connecting?: { result: Promise<Connection>; race: AbortController };
  /** A node's proxy can take connections while nothing answers behind it. */
  readonly #suspects = new Set<NodeAddress>();

  constructor(
    readonly node: ConsensusNode,
    private readonly deadlineMs: number,
  ) {}

  /** Throws if no answer came within the deadline, which covers connecting too. */
  async request(method: string, request: Uint8Array): Promise<Buffer> {
    const deadline = Date.now() + this.deadlineMs;
    const connection = this.#ready() ?? (await this.#connect(deadline));
    const metadata = new Metadata();
    metadata.set('x-user-agent', `hbar-relay/${version}`);
    const bytes = Buffer.from(request.buffer, request.byteOffset, request.length);
    return new Promise((resolve, reject) => {
      connection.client.makeUnaryRequest(method, asIs, asIs, bytes, metadata, { deadline }, (error, answer) => {
        if (answer) {
          this.#suspects.delete(connection.address);
          resolve(answer);
          return;
        }
        this.#suspects.add(connection.address);
        if (connection === this.#connection) this.#disconnect();
        reject(error ?? new Error('The node gave an empty answer'));
      });
    });
  }

  /** Requests that have left still get their answers. */
  close(): void {
    this.#connecting?.race.abort();
    this.#disconnect();
  }

  #ready(): Connection | undefined {
    const state = this.#connection?.client.getChannel().getConnectivityState(false);
    // gRPC would dial the same address again, however dead.
    if (state !== connectivityState.READY) this.#disconnect();
    return this.#connection;
  }

  #disconnect(): void {
    this.#connection?.client.close();
    this.#connection = undefined;
  }

  #connect(deadline: number): Promise<Connection> {
    if (!this.#connecting) {
      const race = new AbortController();
      setMaxListeners(0, race.signal);
      const result = this.#race(deadline, race).finally(() => (this.#connecting = undefined));
      this.#connecting = { result, race };
    }
    return this.#connecting.result;
  }

  async #race(deadline: number, race: AbortController): Promise<Connection> {
    const { addresses, certificateHash } = this.node;
    const { signal } = race;
    const attempt = async (address: NodeAddress): Promise<Connection> => {
      const client = await dial(address, { certificateHash, deadline, signal });
      if (signal.aborted) client.close();
      signal.throwIfAborted();
      race.abort();
      return (this.#connection = { address, client });
    };
    const first = addresses.filter((address) => !this.#suspects.has(address)).map(attempt);
    const headStart = Promise.race([Promise.allSettled(first), sleep(HEAD_START_MS, undefined, { ref: false })]);
    const later = [...this.#suspects].map((address) => headStart.then(() => attempt(address)));
    try {
      return await Promise.any([...first, ...later]);
    } catch (error) {
      const reasons = ((error as AggregateError).errors as Error[]).map(({ message }) => message);
      // eslint-disable-next-line preserve-caught-error -- the message has all that the causes have
      throw new Error(`No address could be reached. ${reasons.join('; ')}`);
    }
  }
}
