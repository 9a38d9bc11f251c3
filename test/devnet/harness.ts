import { Client, EthereumTransaction, Hbar, PrivateKey, TransactionReceiptQuery } from '@hiero-ledger/sdk';
import { getBytes, keccak256, Transaction, Wallet } from 'ethers';
import { parse } from 'lossless-json';
import { startDevnet } from '../../src/devnet/devnet.js';

export const HBAR = 100_000_000n;
export const WEIBARS = 10_000_000_000n;
/** At the default 12 cents. */
export const GAS_PRICE = 71n;
export const BASE_FEE = 83_333n;

export const tinybars = (amount) => Hbar.fromTinybars(amount.toString());
export const word = (value) => `0x${BigInt(value).toString(16).padStart(64, '0')}`;
export const longZero = (id) => `0x${Number(id.split('.')[2]).toString(16).padStart(40, '0')}`;
export const freshAddress = () => new Wallet(PrivateKey.generateECDSA().toStringRaw()).address.toLowerCase();
export const mirrorId = (id) => String(id).replace(/@(\d+)\./, '-$1-');

export function rejection(promise) {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );
}

/** Init code that deploys the given runtime code. */
export function initCodeFor(runtime) {
  const length = (runtime.length / 2).toString(16).padStart(4, '0');
  return `0x61${length}80600a5f395ff3${runtime}`;
}

/** A devnet with the real SDK and a mirror client around it. */
export async function openHarness(options = {}) {
  const devnet = await startDevnet(options);
  const { chain } = devnet.controls;
  const clients = [];

  function clientFor(accountId, key, network = devnet.network) {
    const client = Client.forNetwork(network, { scheduleNetworkUpdate: false }).setOperator(accountId, key);
    clients.push(client);
    return client.setMinBackoff(5).setMaxBackoff(50);
  }
  const operatorKey = PrivateKey.fromStringDer(devnet.operator.privateKey);
  const client = clientFor(devnet.operator.accountId, operatorKey);

  /** Signs a type 2 transaction at the network's price, with the sender's next nonce. */
  function sign(sender, fields = {}) {
    const price = { [(fields.type ?? 2) === 2 ? 'maxFeePerGas' : 'gasPrice']: (fields.offer ?? GAS_PRICE) * WEIBARS };
    const nonce = Number(chain.nonceOf(sender.address));
    const tx = Transaction.from({ type: 2, chainId: devnet.chainId, nonce, gasLimit: 1_000_000, ...price, ...fields });
    tx.signature = new Wallet(sender.privateKey).signingKey.sign(tx.unsignedHash);
    return tx.serialized;
  }

  function wrap(signed, { maxFee = 2n * HBAR, allowance = 0n } = {}) {
    return new EthereumTransaction()
      .setEthereumData(getBytes(signed))
      .setMaxTransactionFee(tinybars(maxFee))
      .setMaxGasAllowanceHbar(tinybars(allowance));
  }

  function receipt({ transactionId, nodeId }) {
    const query = new TransactionReceiptQuery().setTransactionId(transactionId).setNodeAccountIds([nodeId]);
    return query.setValidateStatus(false).execute(client);
  }

  /** Gives the receipt's status, or `precheck <code>`. */
  async function statusOf(transaction, through = client) {
    try {
      return (await receipt(await transaction.execute(through))).status.toString();
    } catch (error) {
      if (error.name !== 'StatusError') throw error;
      return `precheck ${error.status}`;
    }
  }

  /** Integers come back as numbers where that is exact, and otherwise as bigints. */
  async function request(path, init, base = devnet.mirrorUrl) {
    const response = await fetch(base + (path.startsWith('/api') ? path : `/api/v1${path}`), init);
    const exact = (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
    return { status: response.status, body: parse(await response.text(), null, exact) };
  }

  async function get(path, base) {
    const { status, body } = await request(path, undefined, base);
    if (status !== 200) throw new Error(`${path} answered ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  /** Follows the links to the end. */
  async function getAll(path, field) {
    const pages = [];
    for (let next = path; next !== null; next = pages.at(-1).links.next) pages.push(await get(next));
    return pages.flatMap((page) => page[field]);
  }

  function call(body) {
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    return request('/contracts/call', { method: 'POST', headers: { 'content-type': 'application/json' }, body: text });
  }

  /** Runs a transaction without gRPC, and gives its result from the mirror. */
  async function run(sender, fields) {
    const signed = sign(sender, fields);
    await chain.submitEthereum(signed);
    return get(`/contracts/results/${keccak256(signed)}`);
  }

  async function deploy(runtime, sender = devnet.accounts[0]) {
    return (await run(sender, { data: initCodeFor(runtime) })).address;
  }

  async function close() {
    for (const each of clients) each.close();
    await devnet.close();
  }

  const sdk = { client, clientFor, operatorKey, wrap, receipt, statusOf };
  return { devnet, ...devnet.controls, ...sdk, sign, request, get, getAll, call, run, deploy, close };
}
