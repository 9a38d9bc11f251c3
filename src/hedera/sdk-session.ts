import * as sdk from '@hiero-ledger/sdk';
import type { NodeMap, PublicNetwork } from '../config/networks.js';
import type { Receipt, Submission, TransactionBody } from './consensus.js';
import type { Signer } from './signer.js';
import { NANOS_PER_SECOND } from './timestamp.js';
import { parseTransactionId, VALID_DURATION_SECONDS, type TransactionId } from './transaction-id.js';

export interface SessionOptions {
  network: PublicNetwork | NodeMap;
  tls: boolean;
  deadlineMs: number;
  /** By the account that they sign for. */
  signers: ReadonlyMap<string, Signer>;
}

interface Executable {
  _getStatusAndExecutionState(request: unknown, response: unknown): [sdk.Status, string];
}

const hbar = (tinybars: bigint): sdk.Hbar => sdk.Hbar.fromTinybars(tinybars.toString());

function sdkTransactionId(id: TransactionId): sdk.TransactionId {
  const { payer, validStartNanos } = parseTransactionId(id);
  const start = new sdk.Timestamp(
    Number(validStartNanos / NANOS_PER_SECOND),
    Number(validStartNanos % NANOS_PER_SECOND),
  );
  return sdk.TransactionId.withValidStart(sdk.AccountId.fromString(payer), start);
}

/**
 * Makes the SDK ask once, and throw a StatusError for an answer that it would retry. With `setMaxAttempts` alone it
 * sleeps first, and then gives the status only inside the text of another error.
 */
function askOnce(request: sdk.Transaction | sdk.TransactionReceiptQuery): void {
  request.setMaxAttempts(1);
  const executable = request as unknown as Executable;
  const judge = executable._getStatusAndExecutionState.bind(executable);
  executable._getStatusAndExecutionState = (...exchange) => {
    const [status, state] = judge(...exchange);
    return [status, state === 'Retry' ? 'Error' : state];
  };
}

function build(body: TransactionBody, payerKey: sdk.PublicKey): sdk.Transaction {
  switch (body.operation) {
    case 'EthereumTransaction':
      return new sdk.EthereumTransaction({
        ethereumData: body.bytes,
        maxGasAllowance: hbar(body.maxAllowanceTinybars),
        callDataFileId: body.callDataFileId === undefined ? undefined : sdk.FileId.fromString(body.callDataFileId),
      });
    case 'FileCreateTransaction':
      // A file without a key cannot be deleted.
      return new sdk.FileCreateTransaction({ keys: [payerKey], contents: body.contents });
    case 'FileAppendTransaction':
      return new sdk.FileAppendTransaction({
        fileId: body.fileId,
        contents: body.contents,
        chunkSize: body.contents.length,
      });
    case 'FileDeleteTransaction':
      return new sdk.FileDeleteTransaction({ fileId: body.fileId });
  }
}

/** The only code that touches the SDK, which takes over half a second to load. A request without an answer throws. */
export class SdkSession {
  readonly #client: sdk.Client;
  readonly #payers = new Map<string, { signer: Signer; publicKey: sdk.PublicKey }>();

  constructor({ network, tls, deadlineMs, signers }: SessionOptions) {
    const options = { scheduleNetworkUpdate: false };
    this.#client =
      typeof network === 'string' ? sdk.Client.forName(network, options) : sdk.Client.forNetwork(network, options);
    this.#client.setTransportSecurity(tls).setGrpcDeadline(deadlineMs);
    this.#restNoNode();
    for (const [accountId, signer] of signers) {
      const publicKey =
        signer.curve === 'ed25519'
          ? sdk.PublicKey.fromBytesED25519(signer.publicKey)
          : sdk.PublicKey.fromBytesECDSA(signer.publicKey);
      this.#payers.set(accountId, { signer, publicKey });
    }
  }

  nodes(): string[] {
    return [...new Set(Object.values(this.#client.network).map(String))];
  }

  /** Reads the address book from the named network's mirror. A node map has no mirror to read it from. */
  async updateNodes(): Promise<void> {
    if (this.#client.mirrorNetwork.length === 0) return;
    const known = this.#client.network;
    await this.#client.updateNetwork();
    // The SDK takes even a book without one node on the port in use.
    if (this.nodes().length === 0) this.#client.setNetwork(known);
    this.#restNoNode();
  }

  async submit({ transactionId, node, maxFeeTinybars, body }: Submission): Promise<string> {
    const payer = this.#payers.get(parseTransactionId(transactionId).payer);
    if (!payer) throw new Error(`This replica has no key for the payer of ${transactionId}`);
    const transaction = build(body, payer.publicKey)
      .setTransactionId(sdkTransactionId(transactionId))
      .setNodeAccountIds([sdk.AccountId.fromString(node)])
      .setMaxTransactionFee(hbar(maxFeeTinybars))
      .setTransactionValidDuration(VALID_DURATION_SECONDS)
      .freezeWith(this.#client);
    await transaction.signWith(payer.publicKey, (message) => Promise.resolve(payer.signer.sign(message)));
    askOnce(transaction);
    try {
      // FileAppendTransaction's own `execute` goes on to `getReceipt`, which resubmits under new ids when throttled.
      await sdk.Transaction.prototype.execute.call(transaction, this.#client);
      return 'OK';
    } catch (error) {
      if (error instanceof sdk.PrecheckStatusError) return error.status.toString();
      throw error;
    }
  }

  async receipt(transactionId: TransactionId, node: string): Promise<Receipt | 'pending' | undefined> {
    const query = new sdk.TransactionReceiptQuery()
      .setTransactionId(sdkTransactionId(transactionId))
      .setNodeAccountIds([sdk.AccountId.fromString(node)])
      .setValidateStatus(false);
    askOnce(query);
    try {
      const { status, fileId } = await query.execute(this.#client);
      return { status: status.toString(), fileId: fileId?.toString() };
    } catch (error) {
      if (error instanceof sdk.ReceiptStatusError) return 'pending';
      if (error instanceof sdk.PrecheckStatusError) return undefined;
      throw error;
    }
  }

  close(): void {
    this.#client.close();
  }

  /**
   * NodePicker decides which nodes rest. The SDK would skip a node that it rests, and not say so. It applies the
   * maximum only to the nodes that it has now.
   */
  #restNoNode(): void {
    this.#client.setNodeMinBackoff(0).setNodeMaxBackoff(0);
  }
}
