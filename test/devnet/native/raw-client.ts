import { Client as GrpcClient, credentials } from '@grpc/grpc-js';
import { proto } from '@hiero-ledger/proto';
import { AccountId, PrivateKey } from '@hiero-ledger/sdk';
import { QUERY_METHODS } from '../../../src/devnet/consensus/queries/queries.js';
import { TRANSACTION_TYPES } from '../../../src/devnet/consensus/services/transaction-types.js';
import { openHarness } from '../harness.js';

const TREASURY_KEY = '302e020100300506032b65700422042091132178e72057a1d7528025956fe39b0b847f200ab59b2fdd367017f3087137';
export const DAY = 86_400;
export const inDays = (days) => ({ seconds: Math.floor(Date.now() / 1000) + days * DAY });
const nameOf = (code) => proto.ResponseCodeEnum[code];

/** A key pair, as `{ key, sign }`. An ECDSA key also has its EVM `address`, as bytes. */
export function signer(privateKey = PrivateKey.generateED25519()) {
  const { publicKey } = privateKey;
  return {
    key: publicKey._toProtobufKey(),
    address: privateKey.type === 'ED25519' ? undefined : Buffer.from(publicKey.toEvmAddress(), 'hex'),
    sign: (bytes) => publicKey._toProtobufSignature(privateKey.sign(bytes)),
  };
}

export const ecdsaSigner = () => signer(PrivateKey.generateECDSA());

/** The harness, with a client that sends protobuf bodies as they are. The SDK refuses to build most faulty ones. */
export async function openRawClient(options) {
  const net = await openHarness(options);
  const channel = new GrpcClient(net.nodes[0].address, credentials.createInsecure());
  const treasury = { id: { accountNum: 2 }, ...signer(PrivateKey.fromStringDer(TREASURY_KEY)) };
  let nanos = 0;

  const call = (path, request, Response) =>
    new Promise((resolve, reject) => {
      const done = (error, answer) => (error ? reject(error) : resolve(answer));
      channel.makeUnaryRequest(`/proto.${path}`, Buffer.from, (bytes) => Response.decode(bytes), request, done);
    });

  function wrap(body, payer, signers = []) {
    const transactionValidStart = { seconds: inDays(0).seconds - 2, nanos: ++nanos };
    const transactionID = { accountID: payer.id, transactionValidStart, ...body.transactionID };
    const bodyBytes = proto.TransactionBody.encode({
      nodeAccountID: { accountNum: 3 },
      transactionFee: 10_000_000_000,
      transactionValidDuration: { seconds: 120 },
      ...body,
      transactionID,
    }).finish();
    const sigPair = [payer, ...signers].map(({ sign }) => sign(bodyBytes));
    const signedTransactionBytes = proto.SignedTransaction.encode({ bodyBytes, sigMap: { sigPair } }).finish();
    return { transactionID, transaction: { signedTransactionBytes } };
  }

  /** Asks a query, for which the treasury pays. The answer has a `status` besides the response's own fields. */
  async function ask(field, fields, header = {}) {
    const { path, response } = QUERY_METHODS.find(({ request }) => request === field);
    const payment = wrap({ cryptoTransfer: {} }, treasury).transaction;
    const query = proto.Query.encode({ [field]: { header: { payment, ...header }, ...fields } }).finish();
    const answer = (await call(path, query, proto.Response))[response];
    return { ...answer, status: nameOf(answer.header.nodeTransactionPrecheckCode) };
  }

  /** Sends a transaction. `status` starts with `precheck` if the node refused it before consensus. */
  async function send(body, { payer = client.payer, signers } = {}) {
    const { path } = TRANSACTION_TYPES.find(({ field }) => field in body);
    const { transactionID, transaction } = wrap(body, payer, signers);
    const answer = await call(path, proto.Transaction.encode(transaction).finish(), proto.TransactionResponse);
    const precheck = nameOf(answer.nodeTransactionPrecheckCode);
    if (precheck !== 'OK') return { status: `precheck ${precheck}` };
    const found = await ask('transactionGetRecord', { transactionID, includeChildRecords: true });
    const { receipt, transactionFee } = found.transactionRecord;
    const id = receipt.accountID ?? receipt.tokenID ?? receipt.fileID;
    return {
      status: nameOf(receipt.status),
      id,
      transaction,
      record: found.transactionRecord,
      fee: Number(transactionFee),
      children: found.childTransactionRecords,
    };
  }

  /** Sends a transaction that must succeed. */
  async function ok(body, options) {
    const sent = await send(body, options);
    if (sent.status !== 'SUCCESS') throw new Error(`${Object.keys(body)[0]} failed with ${sent.status}`);
    return sent;
  }

  async function account(fields = {}, owner = signer()) {
    const defaults = { key: owner.key, initialBalance: 100_000_000_000, autoRenewPeriod: { seconds: 90 * DAY } };
    const { id } = await ok({ cryptoCreateAccount: { ...defaults, ...fields } }, { payer: treasury, signers: [owner] });
    return { ...owner, id, name: AccountId._fromProtobuf(id).toString() };
  }

  function close() {
    channel.close();
    return net.close();
  }

  const client = { ...net, treasury, call, wrap, ask, send, ok, account, close };
  client.payer = await account({ initialBalance: 10_000_000_000_000 }, ecdsaSigner());
  return client;
}
