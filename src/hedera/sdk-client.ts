import type { Config } from '../config/load-config.js';
import type { NodeMap, PublicNetwork } from '../config/networks.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Consensus, Receipt, Submission, SubmitResult } from './consensus.js';
import type { MirrorNodeClient } from './mirror-node-client.js';
import { NodePicker, type NodeFault } from './node-picker.js';
import { AddressBook } from './nodes/address-book.js';
import type { ConsensusNode } from './nodes/consensus-node.js';
import type { NodeChannel } from './nodes/node-channel.js';
import { NotDeliveredError } from './nodes/not-delivered-error.js';
import type { SdkSession, Send } from './sdk-session.js';
import type { Signer } from './signer.js';
import type { TransactionId } from './transaction-id.js';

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
    if (this.#picker.failed(node, fault))
      this.runtime.logger.warn({ node, fault, err: cause }, 'A consensus node failed');
    this.#book.refreshEarly();
  }

  reportDelivery(node: string): void {
    this.#picker.recovered(node, 'losing');
  }

  async submit(submission: Submission): Promise<SubmitResult> {
    const result = await this.#ask(submission.node, (session, send) => session.submit(submission, send));
    if (typeof result === 'object' && result.status === 'OK') this.#picker.recovered(submission.node, 'refusing');
    return result;
  }

  async receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined> {
    const result = await this.#ask(node, (session, send) => session.receipt(transactionId, send));
    return result === 'no answer' || result === 'not delivered' ? undefined : result;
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
      const session = new SdkSession(signers);
      await session.warmUp();
      return {
        session,
        openChannel: (node) => new NodeChannel(node, config.SDK_GRPC_DEADLINE),
      };
    })());
  }

  async #ask<T>(
    node: string,
    request: (session: SdkSession, send: Send) => Promise<T>,
  ): Promise<T | 'no answer' | 'not delivered'> {
    const { session, openChannel } = await this.#load();
    try {
      const answer = await request(session, (method, bytes) => this.#channel(node, openChannel).request(method, bytes));
      this.#picker.recovered(node, 'unreachable');
      return answer;
    } catch (error) {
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
