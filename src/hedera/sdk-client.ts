import { Turnstile } from '../rpc/turnstile.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Consensus, Receipt, Submission } from './consensus.js';
import { NodePicker } from './node-picker.js';
import type { SdkSession, SessionOptions } from './sdk-session.js';
import type { TransactionId } from './transaction-id.js';

const ADDRESS_BOOK_PAUSE_MS = 600_000;

/** The consensus nodes, through the Hiero SDK. */
export class SDKClient implements Consensus {
  readonly #picker: NodePicker;
  readonly #turnstile = new Turnstile();
  #session?: Promise<SdkSession>;
  #nodes: string[] = [];
  #addressBookReadAtMs = -Infinity;
  #closed = false;

  constructor(
    private readonly options: SessionOptions,
    private readonly runtime: Runtime,
  ) {
    this.#picker = new NodePicker(runtime.clock);
  }

  async connect(): Promise<void> {
    await this.#open();
  }

  pickNode(avoid: readonly string[]): string {
    return this.#picker.pick(this.#nodes, avoid);
  }

  healthy(node: string): boolean {
    return this.#nodes.includes(node) && this.#picker.healthy(node);
  }

  async submit(submission: Submission): Promise<string | undefined> {
    const code = await this.#ask(submission.node, (session) => session.submit(submission));
    if (code === 'INVALID_NODE_ACCOUNT' || code === 'PLATFORM_NOT_ACTIVE') this.#distrust(submission.node, code);
    return code;
  }

  receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined> {
    return this.#ask(node, (session) => session.receipt(transactionId, node));
  }

  async close(): Promise<void> {
    this.#closed = true;
    (await this.#session)?.close();
  }

  #open(): Promise<SdkSession> {
    return (this.#session ??= import('./sdk-session.js').then(({ SdkSession }) => {
      const session = new SdkSession(this.options);
      this.#nodes = session.nodes();
      return session;
    }));
  }

  async #ask<T>(node: string, request: (session: SdkSession) => Promise<T>): Promise<T | undefined> {
    const session = await this.#open();
    // The SDK would reopen a closed channel, and would send to a random node in place of one that it does not know.
    if (this.#closed || !this.#nodes.includes(node)) return undefined;
    try {
      const answer = await request(session);
      this.#picker.answered(node);
      // What the answers of one turn lead to then reaches Redis in one write.
      await this.#turnstile.pass();
      return answer;
    } catch (error) {
      this.#distrust(node, error);
      return undefined;
    }
  }

  #distrust(node: string, cause: unknown): void {
    const { logger, clock } = this.runtime;
    if (this.#closed) return;
    if (this.#picker.healthy(node)) logger.warn({ node, err: cause }, 'A consensus node failed');
    this.#picker.failed(node);

    // The node may have moved since the SDK's built-in address book was made.
    if (clock.now() - this.#addressBookReadAtMs < ADDRESS_BOOK_PAUSE_MS) return;
    this.#addressBookReadAtMs = clock.now();
    void this.#open().then(async (session) => {
      await session.updateNodes();
      this.#nodes = session.nodes();
    });
  }
}
