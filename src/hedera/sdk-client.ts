import type { Config } from '../config/load-config.js';
import type { NodeMap, PublicNetwork } from '../config/networks.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Consensus, Receipt, Submission, SubmitResult } from './consensus.js';
import type { MirrorNodeClient } from './mirror-node-client.js';
import { NodePicker, type NodeFault } from './node-picker.js';
import { AddressBook } from './nodes/address-book.js';
import type { ConsensusNode } from './nodes/consensus-node.js';
import type { NodeChannel } from './nodes/node-channel.js';
import { NodeHealth, type NodeRecord, type NodeStatus } from './nodes/node-health.js';
import { NotDeliveredError } from './nodes/not-delivered-error.js';
import type { SdkSession, Send } from './sdk-session.js';
import type { Signer } from './signer.js';
import { SignerError } from './signing/signer-error.js';
import { expiryMsOf, type TransactionId } from './transaction-id.js';

/** With these statuses a node says that it takes no transactions at all, so it counts as unreachable. */
const OUT_OF_SERVICE = new Set([
  'CREATING_SYSTEM_ENTITIES',
  'INVALID_NODE_ACCOUNT',
  'PLATFORM_NOT_ACTIVE',
  'WAITING_FOR_LEDGER_ID',
]);
/** A node refuses a transaction id with less than 10 s to live. One more second allows for rounding. */
const MIN_ID_LIFE_MS = 11_000;

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
const outOfService = (status: string): string | undefined =>
  OUT_OF_SERVICE.has(status) ? `it answers ${status}` : undefined;

export interface SDKClientOptions {
  network: PublicNetwork | NodeMap;
  /** The signer of each account that pays Hedera's transaction fees, by account id. */
  signers: ReadonlyMap<string, Signer>;
  config: Config;
  /** The mirror node that supplies the list of consensus nodes. */
  mirror: MirrorNodeClient;
}

/** The SDK and gRPC code, which `connect` imports lazily because both are slow to load. */
interface Loaded {
  session: SdkSession;
  openChannel: (node: ConsensusNode) => NodeChannel;
}

/** The client for the consensus nodes. It tracks which nodes exist and are healthy, and keeps a channel to each. */
export class SDKClient implements Consensus {
  readonly #book: AddressBook;
  readonly #picker: NodePicker;
  readonly #health: NodeHealth;
  readonly #channels = new Map<string, NodeChannel>();
  #loaded?: Promise<Loaded>;
  #closed = false;

  constructor(
    private readonly options: SDKClientOptions,
    private readonly runtime: Runtime,
  ) {
    const { network, config } = options;
    const mirror = options.mirror.scoped({ urgent: true });
    this.#picker = new NodePicker(runtime.clock);
    this.#health = new NodeHealth(runtime.clock);
    this.#book = new AddressBook(
      { network, tls: config.CLIENT_TRANSPORT_SECURITY, read: () => mirror.addressBook() },
      runtime,
    );
  }

  async connect(): Promise<void> {
    await this.#load();
  }

  nodeCount(): number {
    return this.#book.nodes.size;
  }

  pickNode(avoid: readonly string[]): string {
    return this.#picker.pick([...this.#book.nodes.keys()], avoid);
  }

  healthy(node: string): boolean {
    return this.#book.nodes.has(node) && this.#picker.healthy(node);
  }

  reportFault(node: string, fault: NodeFault, cause?: unknown): void {
    if (this.#closed) return;
    // If most nodes seem to lose transactions, the cause is a stalled network and not those nodes. So never avoid more
    // than half of the nodes for this reason.
    if (fault === 'losing' && this.#picker.countWith(fault) + 1 > this.nodeCount() / 2) return;
    if (fault === 'losing') this.#health.recordFailure(node, 'it accepted a transaction that never reached consensus');
    if (fault === 'refusing') this.#health.recordFailure(node, `it answers ${messageOf(cause)}`);
    if (this.#picker.failed(node, fault))
      this.runtime.logger.warn({ node, fault, err: cause }, 'A consensus node failed');
    this.#book.refreshEarly();
  }

  reportDelivery(node: string): void {
    this.#picker.recovered(node, 'losing');
  }

  async submit(submission: Submission): Promise<SubmitResult> {
    const { node, transactionId } = submission;
    const isTooOld = (): boolean => this.runtime.clock.now() > expiryMsOf(transactionId) - MIN_ID_LIFE_MS;
    const result = await this.#ask(node, (session, send) => {
      const wasFresh = !isTooOld();
      return session.submit(submission, (method, bytes) => {
        // The node would answer TRANSACTION_EXPIRED, which the relay would take for a fault of its own clock.
        if (wasFresh && isTooOld()) throw new SignerError('the transaction id expired while it was being signed');
        return send(method, bytes);
      });
    });
    if (typeof result === 'string') return result;
    this.#health.recordRequest(node, outOfService(result.status));
    if (result.status === 'OK') this.#picker.recovered(node, 'refusing');
    return result;
  }

  async receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined> {
    const result = await this.#ask(node, (session, send) => session.receipt(transactionId, send));
    if (typeof result !== 'object' && result !== 'pending') return undefined;
    this.#health.recordRequest(node);
    return result;
  }

  /**
   * Makes a free query to the node. Resolves to the cause if the node cannot take transactions, or else to undefined.
   */
  async probe(node: string): Promise<string | undefined> {
    const { session, openChannel } = await this.#load();
    const failure = await session
      .probe(this.runtime.clock.now(), (method, bytes) => this.#channel(node, openChannel).request(method, bytes))
      .then(outOfService, messageOf);
    this.#health.recordRequest(node, failure);
    if (failure === undefined) this.#picker.recovered(node, 'unreachable');
    else this.#book.refreshEarly();
    return failure;
  }

  /** Returns how the latest request to each node ended. */
  records(): (NodeRecord & { accountId: string })[] {
    return [...this.#book.nodes.keys()].map((accountId) => ({ accountId, ...this.#health.of(accountId) }));
  }

  status(): NodeStatus[] {
    return [...this.#book.nodes.values()].map(({ accountId, addresses }) => {
      const { reachable, lastFailure } = this.#health.of(accountId);
      return {
        accountId,
        address: addresses.map(({ host, port }) => `${host}:${port}`).join(', '),
        healthy: reachable && this.#picker.healthy(accountId),
        lastFailure,
      };
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#book.close();
    for (const channel of this.#channels.values()) channel.close();
    await this.#loaded;
  }

  #load(): Promise<Loaded> {
    return (this.#loaded ??= (async () => {
      const { signers, config } = this.options;
      const [{ SdkSession, builtInAddressBook }, { NodeChannel }] = await Promise.all([
        import('./sdk-session.js'),
        import('./nodes/node-channel.js'),
        this.#book.tried,
      ]);
      this.#book.fallBackOn(builtInAddressBook);
      await SdkSession.warmUp();
      return {
        session: new SdkSession(signers),
        openChannel: (node) => new NodeChannel(node, config.SDK_GRPC_DEADLINE),
      };
    })());
  }

  async #ask<T>(
    node: string,
    request: (session: SdkSession, send: Send) => Promise<T>,
  ): Promise<T | Exclude<SubmitResult, object>> {
    const { session, openChannel } = await this.#load();
    try {
      const answer = await request(session, (method, bytes) => this.#channel(node, openChannel).request(method, bytes));
      this.#picker.recovered(node, 'unreachable');
      return answer;
    } catch (error) {
      if (error instanceof SignerError) return 'not signed';
      this.#health.recordRequest(node, messageOf(error));
      this.reportFault(node, 'unreachable', error);
      return error instanceof NotDeliveredError ? 'not delivered' : 'no answer';
    }
  }

  #channel(accountId: string, open: Loaded['openChannel']): NodeChannel {
    if (this.#closed) throw new NotDeliveredError('The client is closed');
    const { nodes } = this.#book;
    for (const [known, channel] of this.#channels) {
      if (nodes.get(known) === channel.node) continue;
      channel.close();
      this.#channels.delete(known);
    }
    const node = nodes.get(accountId);
    if (!node) throw new NotDeliveredError('The node is not in the address book');
    const channel = this.#channels.get(accountId) ?? open(node);
    this.#channels.set(accountId, channel);
    return channel;
  }
}
