import { Client as GrpcClient, credentials } from '@grpc/grpc-js';
import { proto } from '@hiero-ledger/proto';
import * as sdk from '@hiero-ledger/sdk';
import { TRANSACTION_TYPES } from '../../../src/devnet/consensus/services/transaction-types.js';
import { HBAR, openHarness } from '../harness.js';

const same = (bytes) => bytes;

/** The harness, with ways to create topics and tokens, and to send transactions that the SDK refuses to build. */
export async function openTopicKit(options) {
  const net = await openHarness(options);
  const operator = net.devnet.operator.accountId;
  const grpc = new GrpcClient(net.nodes[0].address, credentials.createInsecure());

  async function receiptOf(transaction, signers = []) {
    transaction.setMaxTransactionFee(50).freezeWith(net.client);
    for (const key of signers) await transaction.sign(key);
    return (await transaction.execute(net.client)).getReceipt(net.client);
  }

  /** Signs a transaction body that is given in protobuf's own form. */
  function signBody(fields, { payer = { accountId: operator, key: net.operatorKey }, signers = [] } = {}) {
    const id = sdk.TransactionId.generate(payer.accountId);
    const bodyBytes = proto.TransactionBody.encode({
      transactionID: id._toProtobuf(),
      nodeAccountID: { accountNum: 3 },
      transactionFee: Number(50n * HBAR),
      transactionValidDuration: { seconds: 120 },
      ...fields,
    }).finish();
    const sigPair = [payer.key, ...signers].map((key) => key.publicKey._toProtobufSignature(key.sign(bodyBytes)));
    return { id, bytes: proto.SignedTransaction.encode({ bodyBytes, sigMap: { sigPair } }).finish() };
  }

  async function statusOfId(transactionId) {
    return String((await net.receipt({ transactionId, nodeId: sdk.AccountId.fromString('0.0.3') })).status);
  }

  /** Gives the receipt's status, or `precheck <code>`. */
  async function sendBody(fields, signing) {
    const { id, bytes } = signBody(fields, signing);
    const { path } = TRANSACTION_TYPES.find(({ field }) => field in fields);
    const request = Buffer.from(proto.Transaction.encode({ signedTransactionBytes: bytes }).finish());
    const response = await new Promise((resolve, reject) =>
      grpc.makeUnaryRequest(`/proto.${path}`, same, same, request, (error, value) =>
        error ? reject(error) : resolve(value),
      ),
    );
    const precheck = proto.ResponseCodeEnum[proto.TransactionResponse.decode(response).nodeTransactionPrecheckCode];
    return precheck === 'OK' ? statusOfId(id) : `precheck ${precheck}`;
  }

  /** An account with its SDK key. `sdk` sends a transaction that the account pays for, and gives its status. */
  function user(account = net.chain.createAccount()) {
    const key = sdk.PrivateKey.fromStringECDSA(account.privateKey);
    return { ...account, key, sdk: (transaction) => net.statusOf(transaction, net.clientFor(account.accountId, key)) };
  }

  /** The sum of all balances of HBAR, and of one token. */
  async function supplies(token) {
    const holders = await net.getAll(`/tokens/${token}/balances`, 'balances');
    const accounts = await net.getAll('/balances?limit=100', 'balances');
    return {
      hbar: accounts.reduce((sum, { balance }) => sum + BigInt(balance), 0n),
      token: holders.reduce((sum, { balance }) => sum + balance, 0),
    };
  }

  async function createToken(fields) {
    const basics = { tokenName: 'Tin', tokenSymbol: 'SN', initialSupply: 100, supplyKey: net.operatorKey.publicKey };
    const transaction = new sdk.TokenCreateTransaction({ ...basics, treasuryAccountId: operator, ...fields });
    return (await receiptOf(transaction)).tokenId;
  }

  async function createTopic(fields, signers) {
    return (await receiptOf(new sdk.TopicCreateTransaction(fields), signers)).topicId;
  }

  async function close() {
    grpc.close();
    await net.close();
  }

  return {
    ...net,
    operator,
    receiptOf,
    signBody,
    sendBody,
    statusOfId,
    user,
    supplies,
    createToken,
    createTopic,
    close,
  };
}
