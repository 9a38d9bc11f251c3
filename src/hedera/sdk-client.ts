import type { Config } from '../config/load-config.js';
import type { NodeMap, PublicNetwork } from '../config/networks.js';
import { Turnstile } from '../rpc/turnstile.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Consensus, Receipt, Submission } from './consensus.js';
import type { MirrorNodeClient } from './mirror-node-client.js';
import { NodePicker } from './node-picker.js';
import { AddressBook } from './nodes/address-book.js';
import type { ConsensusNode } from './nodes/consensus-node.js';
import type { NodeChannel } from './nodes/node-channel.js';
import type { SdkSession, Send } from './sdk-session.js';
import type { Signer } from './signer.js';
import type { TransactionId } from './transaction-id.js';

export interface SDKClientOptions {
  network: PublicNetwork | NodeMap;
  /** By the account that they sign for. */
  signers: ReadonlyMap<string, Signer>;
  config: Config;
  /** For the address book. */
  mirror: MirrorNodeClient;
}

/** What `connect` loads. */
interface Loaded {
  session: SdkSession;
  openChannel: (node: ConsensusNode) => NodeChannel;
}

/** The consensus nodes: which there are, which are healthy, and a channel to each that is in use. */
export class SDKClient implements Consensus {
  readonly #book: AddressBook;
  readonly #picker: NodePicker;
  readonly #channels = new Map<string, NodeChannel>();
  readonly #turnstile = new Turnstile();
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

  pickNode(avoid: readonly string[]): string {
    return this.#picker.pick([...this.#book.nodes.keys()], avoid);
  }

  healthy(node: string): boolean {
    return this.#book.nodes.has(node) && this.#picker.healthy(node);
  }

  async submit(submission: Submission): Promise<string | undefined> {
    const code = await this.#ask(submission.node, (session, send) => session.submit(submission, send));
    if (code === 'INVALID_NODE_ACCOUNT' || code === 'PLATFORM_NOT_ACTIVE') this.#distrust(submission.node, code);
    return code;
  }

  receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined> {
    return this.#ask(node, (session, send) => session.receipt(transactionId, send));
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

  async #ask<T>(node: string, request: (session: SdkSession, send: Send) => Promise<T>): Promise<T | undefined> {
    const { session, openChannel } = await this.#load();
    try {
      const answer = await request(session, (method, bytes) => this.#channel(node, openChannel).request(method, bytes));
      this.#picker.answered(node);
      // What the answers of one turn lead to then reaches Redis in one write.
      await this.#turnstile.pass();
      return answer;
    } catch (error) {
      this.#distrust(node, error);
      return undefined;
    }
  }

  #channel(accountId: string, open: Loaded['openChannel']): NodeChannel {
    if (this.#closed) throw new Error('The client is closed');
    const { nodes } = this.#book;
    for (const [known, channel] of this.#channels) {
      if (nodes.get(known) === channel.node) continue;
      channel.close();
      this.#channels.delete(known);
    }
    const node = nodes.get(accountId);
    if (!node) throw new Error('The node is not in the address book');
    const channel = this.#channels.get(accountId) ?? open(node);
    this.#channels.set(accountId, channel);
    return channel;
  }

  #distrust(node: string, cause: unknown): void {
    if (this.#closed) return;
    if (this.#picker.healthy(node)) this.runtime.logger.warn({ node, err: cause }, 'A consensus node failed');
    this.#picker.failed(node);
    this.#book.refreshEarly();
  }
}
