import { proto } from '@hiero-ledger/proto';
import * as sdk from '@hiero-ledger/sdk';
import type { PublicNetwork } from '../config/networks.js';
import type { Precheck, Receipt, Submission, TransactionBody } from './consensus.js';
import type { BookEntry } from './nodes/consensus-node.js';
import type { NodeChannel } from './nodes/node-channel.js';
import { signerOf, type Signer } from './signer.js';
import { NANOS_PER_MS, NANOS_PER_SECOND } from './timestamp.js';
import {
  formatTransactionId,
  parseTransactionId,
  VALID_DURATION_SECONDS,
  type TransactionId,
} from './transaction-id.js';

export type Send = NodeChannel['request'];

const METHODS: Record<TransactionBody['operation'], string> = {
  EthereumTransaction: '/proto.SmartContractService/callEthereum',
  FileCreateTransaction: '/proto.FileService/createFile',
  FileAppendTransaction: '/proto.FileService/appendContent',
  FileDeleteTransaction: '/proto.FileService/deleteFile',
};
const RECEIPT_METHOD = '/proto.CryptoService/getTransactionReceipts';

const DUMMY_PAYER = '0.0.2';
const DUMMY_SECRET = Buffer.alloc(32, 1);

/** Receipt statuses which mean that the transaction has no outcome yet. */
const UNDECIDED = new Set(['UNKNOWN', 'BUSY', 'RECEIPT_NOT_FOUND']);

/** The name of a status code. A code that is newer than our protobuf definitions is named after its number. */
const nameOf = (code?: proto.ResponseCodeEnum | null): string =>
  (proto.ResponseCodeEnum as Record<number, string>)[code ?? 0] ?? `STATUS_${String(code)}`;

const hbar = (tinybars: bigint): sdk.Hbar => sdk.Hbar.fromTinybars(tinybars.toString());

function sdkTransactionId(id: TransactionId): sdk.TransactionId {
  const { payer, validStartNanos } = parseTransactionId(id);
  const start = new sdk.Timestamp(
    Number(validStartNanos / NANOS_PER_SECOND),
    Number(validStartNanos % NANOS_PER_SECOND),
  );
  return sdk.TransactionId.withValidStart(sdk.AccountId.fromString(payer), start);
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
      // Give the file the payer's key, because a file without a key cannot be deleted.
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

async function queryReceipt(id: TransactionId, send: Send): Promise<proto.IResponse['transactionGetReceipt']> {
  const transactionID = proto.TransactionID.decode(sdkTransactionId(id).toBytes());
  const header = { responseType: proto.ResponseType.ANSWER_ONLY };
  const query = proto.Query.encode({ transactionGetReceipt: { header, transactionID } }).finish();
  return proto.Response.decode(await send(RECEIPT_METHOD, query)).transactionGetReceipt;
}

/** Returns the address book that ships with the SDK. This makes no network request. */
export function builtInAddressBook(network: PublicNetwork): BookEntry[] {
  let entries: sdk.NodeAddressBook['nodeAddresses'] = [];
  // The SDK has no getter for its built-in node list with certificate hashes. It only passes the list to this method,
  // so override the method to capture the list.
  class BookReader extends sdk.Client {
    override setNetworkFromAddressBook(book: sdk.NodeAddressBook): this {
      entries = book.nodeAddresses;
      return this;
    }
  }
  new BookReader({ network, scheduleNetworkUpdate: false }).close();
  return entries.map(({ accountId, addresses, certHash }) => ({
    accountId: String(accountId),
    endpoints: addresses.map(({ address, port }) => ({ host: String(address), port: port ?? 0 })),
    certificateHash: Buffer.from(certHash ?? '').toString(),
  }));
}

/**
 * Builds and signs Hedera requests. This is the only code that uses the Hedera SDK, which is slow to load. We send the
 * requests ourselves, because the SDK would retry on its own, wait for dead addresses, and trust any certificate. The
 * methods throw if a request gets no answer.
 */
export class SdkSession {
  readonly #payers = new Map<string, { signer: Signer; publicKey: sdk.PublicKey }>();

  /** `signers` has the payers' signers, by account id. */
  constructor(signers: ReadonlyMap<string, Signer>) {
    for (const [accountId, signer] of signers) {
      const publicKey =
        signer.curve === 'ed25519'
          ? sdk.PublicKey.fromBytesED25519(signer.publicKey)
          : sdk.PublicKey.fromBytesECDSA(signer.publicKey);
      this.#payers.set(accountId, { signer, publicKey });
    }
  }

  /**
   * Builds a dummy transaction and query without sending them, so that V8 has compiled this code before the first send.
   * It signs with a dummy key, because the operator's signer can be a remote service.
   */
  static async warmUp(): Promise<void> {
    const session = new SdkSession(new Map([[DUMMY_PAYER, signerOf({ curve: 'secp256k1', secret: DUMMY_SECRET })]]));
    const transactionId = formatTransactionId(DUMMY_PAYER, 1n);
    const body = { operation: 'EthereumTransaction', bytes: new Uint8Array(1), maxAllowanceTinybars: 0n } as const;
    const nowhere: Send = () => Promise.resolve(Buffer.alloc(0));
    await session.submit({ transactionId, node: DUMMY_PAYER, maxFeeTinybars: 0n, body }, nowhere);
    await session.receipt(transactionId, nowhere);
  }

  async submit({ transactionId, node, maxFeeTinybars, body }: Submission, send: Send): Promise<Precheck> {
    const payer = this.#payers.get(parseTransactionId(transactionId).payer);
    if (!payer) throw new Error(`This replica has no key for the payer of ${transactionId}`);
    const transaction = build(body, payer.publicKey)
      .setTransactionId(sdkTransactionId(transactionId))
      .setNodeAccountIds([sdk.AccountId.fromString(node)])
      .setMaxTransactionFee(hbar(maxFeeTinybars))
      .setTransactionValidDuration(VALID_DURATION_SECONDS)
      .freeze();
    await transaction.signWith(payer.publicKey, (message) => Promise.resolve(payer.signer.sign(message)));
    const [signed = {}] = proto.TransactionList.decode(transaction.toBytes()).transactionList;
    const answer = await send(METHODS[body.operation], proto.Transaction.encode(signed).finish());
    const { nodeTransactionPrecheckCode, cost } = proto.TransactionResponse.decode(answer);
    const status = nameOf(nodeTransactionPrecheckCode);
    return status === 'INSUFFICIENT_TX_FEE' ? { status, requiredFeeTinybars: BigInt(cost.toString()) } : { status };
  }

  async receipt(transactionId: TransactionId, send: Send): Promise<Receipt | 'pending' | undefined> {
    const answer = await queryReceipt(transactionId, send);
    if (!answer?.receipt || nameOf(answer.header?.nodeTransactionPrecheckCode) !== 'OK') return undefined;
    const { status: code, fileID: file } = answer.receipt;
    const status = nameOf(code);
    if (UNDECIDED.has(status)) return 'pending';
    return { status, fileId: file ? sdk.FileId.fromBytes(proto.FileID.encode(file).finish()).toString() : undefined };
  }

  /**
   * Asks for the receipt of a transaction that does not exist, and returns the node's status, which is normally
   * RECEIPT_NOT_FOUND. This query is free. The other free query, for a balance, is throttled on public networks.
   */
  async probe(nowMs: number, send: Send): Promise<string> {
    const answer = await queryReceipt(formatTransactionId(DUMMY_PAYER, BigInt(Math.floor(nowMs)) * NANOS_PER_MS), send);
    if (!answer) throw new Error('its answer is not that of a consensus node');
    return nameOf(answer.header?.nodeTransactionPrecheckCode);
  }
}
