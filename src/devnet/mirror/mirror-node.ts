import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { clearTimeout, setTimeout } from 'node:timers';
import { FaultQueue } from '../fault-queue.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Block } from '../ledger/records.js';
import { type Endpoint, Listener } from '../listener.js';
import { RecentLog } from '../recent-log.js';
import type { MirrorControls, MirrorFault, MirrorOptions } from '../controls/mirror-controls.js';
import { Cdn } from './http/cdn.js';
import { found, MirrorError } from './http/mirror-error.js';
import { type Answer, answer, errorAnswer } from './http/router.js';
import { type MirrorRequest, type Overlay, View } from './view.js';

/**
 * How long an idle connection stays open. This is longer than any client's idle timeout, so that the mirror never
 * closes a connection just as a client reuses it.
 */
const KEEP_ALIVE_MS = 620_000;
const IN_PROCESS_HEADERS = { 'content-type': 'application/json', 'accept-encoding': 'gzip' };
const GARBAGE = Buffer.from('<html>\u0000\u00ff not JSON {"blocks":[');
const API_PREFIX = '/api/v1';

/** A simulated replica of the mirror node's database, which imports each block `lagMs` after the block closed. */
interface Replica {
  lagMs: number;
  /** The number of the newest imported block. */
  head: number;
}

/** The HTTP server of a mirror node, with simulated import lag and injected faults. */
export class MirrorNode implements MirrorControls {
  overlay?: Overlay;
  readonly #listener: Listener;
  readonly #requests = new RecentLog<string>();
  readonly #faults = new FaultQueue<MirrorFault>();
  readonly #immature = new FaultQueue<{ hash: string; count: number }>();
  readonly #hangingSockets = new Set<Socket>();
  readonly #cdn?: Cdn;
  readonly #defaultReplica: Replica = { lagMs: 0, head: 0 };
  /**
   * Lets a test make some routes lag more than others. Each replica here serves the routes that match its `path`. If
   * several match, the first one wins, which is the one configured last.
   */
  #routeReplicas: (Replica & { path: string | RegExp })[] = [];

  constructor(
    endpoint: Endpoint,
    private readonly ledger: Ledger,
    private readonly network: Pick<MirrorRequest, 'scheduler' | 'nodes' | 'development'>,
    private readonly options: MirrorOptions,
  ) {
    if (options.cdn) this.#cdn = new Cdn(ledger.clock);
    const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
      this.#serve(request, response).catch(() => response.destroy());
    });
    this.#listener = new Listener(server, endpoint);
  }

  get url(): string {
    return `http://${this.#listener.address}`;
  }

  /** Returns the newest block that is visible on every API route. Routes can lag by different amounts. */
  head(): Block {
    const heads = this.#replicas().map((replica) => this.#importBlocks(replica));
    return found(this.ledger.blocks.byNumber(Math.min(...heads)));
  }

  /**
   * Makes the mirror show the chain's newest block now, ignoring the simulated lag. If the chain has been reverted to a
   * snapshot, the mirror moves back too.
   */
  catchUp(): void {
    for (const replica of this.#replicas()) replica.head = this.ledger.blocks.head.number;
  }

  /** Serves an in-process request, bypassing injected faults and the simulated CDN. A request with a body is a POST. */
  async ask(url: string, text?: string): Promise<{ status: number; body: string }> {
    const head = { url, method: text === undefined ? 'GET' : 'POST', headers: IN_PROCESS_HEADERS };
    const request = Object.assign([Buffer.from(text ?? '')], head);
    const view = this.#view(url);
    view.listsTokens = this.overlay === undefined;
    const { status, headers, body } = await answer(request, { ...this.network, view }, this.overlay);
    return { status, body: (headers?.['content-encoding'] ? gunzipSync(body) : body).toString() };
  }

  setLag(ms: number, { path }: { path?: string | RegExp } = {}): void {
    // Before changing the lag, import the blocks that are already due. A longer lag must not hide blocks that clients
    // could have seen.
    for (const replica of this.#replicas()) this.#importBlocks(replica);
    if (path === undefined) {
      for (const replica of this.#replicas()) replica.lagMs = ms;
      return;
    }
    const previous = this.#routeReplicas.find((replica) => String(replica.path) === String(path));
    const { head } = previous ?? this.#defaultReplica;
    this.#routeReplicas = [{ path, lagMs: ms, head }, ...this.#routeReplicas.filter((other) => other !== previous)];
  }

  requests(): string[] {
    return this.#requests.list();
  }

  resetRequests(): void {
    this.#requests.clear();
  }

  inject(fault: MirrorFault): void {
    this.#faults.add(fault);
  }

  makeImmature(ethereumHash: string, count = Infinity): void {
    this.#immature.add({ hash: ethereumHash.toLowerCase(), count });
  }

  clearFaults(): void {
    this.#faults.clear();
    this.#immature.clear();
    for (const socket of this.#hangingSockets) socket.resetAndDestroy();
  }

  start(): Promise<void> {
    return this.#listener.start();
  }

  /** Also serves the REST API on another port, until `stop` is called. Resolves to false if that port is in use. */
  addPort(port: number): Promise<boolean> {
    return this.#listener.addPort(port);
  }

  stop(): Promise<void> {
    return this.#listener.stop();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '', socket } = request;
    this.#requests.add(`${method} ${url}`);
    const fault = this.#faults.take(({ path = '' }) =>
      typeof path === 'string' ? url.includes(path) : url.search(path) >= 0,
    );
    const origin = (): Promise<Answer> => answer(request, { ...this.network, view: this.#view(url) }, this.overlay);
    const realAnswer = (): Promise<Answer> => (this.#cdn && method === 'GET' ? this.#cdn.get(url, origin) : origin());
    if (!fault) send(response, await realAnswer());
    else if ('status' in fault) {
      const { status, headers, body } = fault;
      const defaults = errorAnswer(new MirrorError(status, STATUS_CODES[status] ?? 'Error'));
      send(response, { status, headers, body: body === undefined ? defaults.body : Buffer.from(body) });
    } else if ('delayMs' in fault) {
      const delayed = await realAnswer();
      if (socket.destroyed) return;
      const timer = setTimeout(() => send(response, delayed), fault.delayMs);
      response.on('close', () => clearTimeout(timer));
    } else if (fault.fail === 'hang') {
      this.#hangingSockets.add(socket);
      socket.on('close', () => this.#hangingSockets.delete(socket));
      request.resume();
    } else if (fault.fail === 'half-body') {
      const whole = await realAnswer();
      writeHead(response, whole).write(whole.body.subarray(0, whole.body.length >> 1), () => socket.end());
    } else if (fault.fail === 'garbage') send(response, { status: 200, body: GARBAGE });
    else socket.resetAndDestroy();
  }

  #replicas(): Replica[] {
    return [this.#defaultReplica, ...this.#routeReplicas];
  }

  #replicaFor(url: string): Replica {
    const [route = ''] = url.slice(API_PREFIX.length).split('?');
    const matching = this.#routeReplicas.find(({ path }) =>
      typeof path === 'string' ? route.startsWith(path) : route.search(path) >= 0,
    );
    return matching ?? this.#defaultReplica;
  }

  /** Advances the replica to the newest block that its lag allows, and returns that block's number. */
  #importBlocks(replica: Replica): number {
    const { blocks, clock } = this.ledger;
    const closedBy = replica.lagMs === 0 ? Number.MAX_VALUE : clock.now() - replica.lagMs;
    while ((blocks.byNumber(replica.head + 1)?.closedAtMs ?? Infinity) <= closedBy) replica.head++;
    return replica.head;
  }

  #view(url: string): View {
    const head = found(this.ledger.blocks.byNumber(this.#importBlocks(this.#replicaFor(url))));
    const immatureHashes = new Set<string>();
    return new View(this.ledger, head, this.options, (hash) => {
      if (!immatureHashes.has(hash) && this.#immature.take((fault) => fault.hash === hash)) immatureHashes.add(hash);
      return immatureHashes.has(hash);
    });
  }
}

function writeHead(response: ServerResponse, { status, headers, body }: Answer): ServerResponse {
  const defaults = { 'content-type': 'application/json; charset=utf-8', 'access-control-allow-origin': '*' };
  return response.writeHead(status, { ...defaults, 'content-length': body.length, ...headers });
}

function send(response: ServerResponse, reply: Answer): void {
  writeHead(response, reply).end(reply.body);
}
