import { AccountUpdateTransaction, Client, KeyList, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { Transaction, Wallet, concat, decodeRlp, encodeRlp, toBeHex } from 'ethers';
import { loadConfig } from '../../src/config/load-config.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { alteringMirror } from '../methods/altering-mirror.js';
import { cleanup } from '../support/cleanup.js';
import { settingsFor, startRelay } from '../support/relay.js';
import { GAS_PRICE, HBAR, WEIBARS_PER_TINYBAR, sign, stranger } from '../support/wallet.js';

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

describe('prechecks', () => {
  const own = cleanup(after);
  let devnet, relay, chain, sender, to;

  before(async () => {
    // The tests of the newer rules start a network of their own.
    devnet = own(await startDevnet({ hardfork: 'cancun' }));
    relay = own(await startRelay(devnet, { DEBUG_API_ENABLED: true }));
    chain = devnet.controls.chain;
    to = devnet.accounts[0].address;
  });
  beforeEach(() => {
    sender = chain.createAccount();
  });

  /** The error, after checking that nothing went to a node. */
  async function refusal(raw, through = relay) {
    const submitted = devnet.controls.nodes[0].submissions().length;
    const error = await through.error('eth_sendRawTransaction', raw);
    expect(devnet.controls.nodes[0].submissions()).to.have.length(submitted);
    return error;
  }

  it('ask the mirror once about a recipient that many pay at once', async () => {
    const { address } = chain.createAccount();
    const transfers = Array.from({ length: 20 }, () =>
      sign(chain.createAccount(), { to: address, value: WEIBARS_PER_TINYBAR }),
    );
    const { json } = await relay.post(
      transfers.map(({ raw }, id) => ({ jsonrpc: '2.0', id, method: 'eth_sendRawTransaction', params: [raw] })),
    );
    expect(json.map(({ result }) => result)).to.eql(transfers.map(({ hash }) => hash));
    const asked = devnet.controls.mirror.requests().filter((request) => request.includes(address.toLowerCase()));
    expect(asked).to.have.length(1);
  });

  const refusals = [
    [{ chainId: 296 }, 'invalid chain id for signer: have 296 want 298'],
    [{ type: 0, chainId: 1 }, 'invalid chain id for signer: have 1 want 298'],
    [{ gasLimit: 20_999 }, 'intrinsic gas too low: gas 20999, minimum needed 21000'],
    [{ data: '0x0001' }, 'intrinsic gas too low: gas 21000, minimum needed 21020'],
    [{ to: null, data: '0x01' }, 'intrinsic gas too low: gas 21000, minimum needed 53018'],
    [{ to: null, gasLimit: 60_000 }, 'contract creation without any data provided'],
    [{ gasLimit: 15_000_001 }, 'exceeds block gas limit: gas 15000001, limit 15000000'],
    [{ data: `0x${'00'.repeat(131_073)}` }, 'oversized data: call data size 131073, limit 131072'],
    [{ to: null, data: `0x${'00'.repeat(49_153)}` }, 'max initcode size exceeded: code size 49153, limit 49152'],
    [
      { value: WEIBARS_PER_TINYBAR - 1n },
      'value too small: 9999999999 wei is less than one tinybar (10000000000 wei), the least that Hedera moves',
    ],
    [{ nonce: 128 }, 'nonce too high: next nonce 0, tx nonce 128; a sender may queue 128 transactions'],
  ];
  for (const [fields, message] of refusals) {
    it(message, async () => {
      expect(await refusal(sign(sender, { to, ...fields }).raw)).to.eql({ code: -32000, message });
    });
  }

  it('refuses a transaction above the size limit before decoding it', async () => {
    expect(await refusal(`0x${'ab'.repeat(133_121)}`)).to.eql({
      code: -32000,
      message: 'oversized data: transaction size 133121, limit 133120',
    });
  });

  it('refuses an offer below the price, by however little', async () => {
    expect(await refusal(sign(sender, { to, price: GAS_PRICE - 1n }).raw)).to.eql({
      code: -32000,
      message: `max fee per gas less than block base fee: address ${sender.address}, maxFeePerGas: 709999999999, baseFee: 710000000000`,
    });
  });

  it('refuses a sender that is one tinybar short, and sends one that has just enough', async () => {
    const spare = 10_000n * HBAR - 21_000n * 71n;
    expect(await refusal(sign(sender, { to, value: (spare + 1n) * WEIBARS_PER_TINYBAR }).raw)).to.eql({
      code: -32000,
      message:
        'insufficient funds for gas * price + value: balance 10000000000000000000000, queued cost 0, tx cost 10000000000010000000000',
    });
    await relay.call('eth_sendRawTransaction', sign(sender, { to, value: spare * WEIBARS_PER_TINYBAR }).raw);
    expect(chain.balanceOf(sender.address)).to.equal(0n);
  });

  it('refuses a sender without an account', async () => {
    const nobody = stranger();
    expect(await refusal(sign(nobody, { to }).raw)).to.eql({
      code: -32000,
      message: `insufficient funds for gas * price + value: address ${nobody.address} has no account; send it HBAR to create one`,
    });
  });

  it('refuses a sender whose account has another key now', async () => {
    chain.changeKey(sender.address);
    expect(await refusal(sign(sender, { to }).raw)).to.eql({
      code: -32000,
      message: `invalid sender: the key of account ${sender.accountId} is no longer the key of ${sender.address}`,
    });
  });

  /** A sender whose account's key is a list of its own and another: by default, any one of them. */
  async function senderWithKeyList({ network, controls }, listOf = (...keys) => new KeyList(keys, 1)) {
    const account = controls.chain.createAccount();
    const key = PrivateKey.fromStringECDSA(account.privateKey);
    const client = own(Client.forNetwork(network, { scheduleNetworkUpdate: false })).setOperator(
      account.accountId,
      key,
    );
    const other = PrivateKey.generateECDSA();
    const update = new AccountUpdateTransaction({
      accountId: account.accountId,
      key: listOf(other.publicKey, key.publicKey),
    });
    await (await (await update.freezeWith(client).sign(other)).execute(client)).getReceipt(client);
    return account;
  }

  /** A relay whose mirror reports release 0.75, which still accepted a sender with a list of keys. */
  async function relayBeforeSingleKeys() {
    const mirror = own(await alteringMirror(devnet.mirrorUrl));
    mirror.alter = ({ json }) => json.blocks?.forEach((block) => (block.hapi_version = '0.75.0'));
    return own(await startRelay(devnet, { MIRROR_NODE_URL: mirror.url }));
  }

  it('submits for a sender whose key list has its key, if the network is older than release 0.76', async () => {
    const { raw, hash } = sign(await senderWithKeyList(devnet), { to });
    // The devnet itself has the rule of release 0.76, so it refuses the transaction at consensus.
    await (await relayBeforeSingleKeys()).error('eth_sendRawTransaction', raw);
    expect(chain.records().at(-1)).to.include({ ethereumHash: hash, status: 'INVALID_SIGNATURE' });
  });

  it('refuses a sender whose key list needs a second signature', async () => {
    const lists = [
      (...keys) => new KeyList(keys),
      (...keys) => new KeyList(keys, 2),
      (other, key) => new KeyList([other, new KeyList([other, key])], 1),
    ];
    const older = await relayBeforeSingleKeys();
    for (const listOf of lists) {
      const { raw } = sign(await senderWithKeyList(devnet, listOf), { to });
      expect((await older.error('eth_sendRawTransaction', raw)).message).to.include('needs a single ECDSA key');
    }
  });

  it('refuses a sender with a key list once the network has Pectra, as consensus would', async () => {
    const newer = own(await startDevnet());
    const listed = await senderWithKeyList(newer);
    const { raw } = sign(listed, { to });
    expect(await own(await startRelay(newer)).error('eth_sendRawTransaction', raw)).to.eql({
      code: -32000,
      message: `invalid sender: account ${listed.accountId} needs a single ECDSA key to send Ethereum transactions`,
    });
    expect((await newer.controls.chain.submitEthereum(raw)).status).to.equal('INVALID_SIGNATURE');
  });

  it('refuses a sender with a key list from release 0.76 on, which has no Pectra yet', async () => {
    const { message } = await refusal(sign(await senderWithKeyList(devnet), { to }).raw);
    expect(message).to.include('needs a single ECDSA key');
  });

  it('refuses value for a receiver that requires a signature', async () => {
    const { address } = chain.createAccount({ receiverSigRequired: true });
    expect(await refusal(sign(sender, { to: address, value: WEIBARS_PER_TINYBAR }).raw)).to.eql({
      code: -32000,
      message: `receiver signature required: ${address} only takes transfers that it has signed too`,
    });
  });

  it('refuses a used nonce', async () => {
    await relay.call('eth_sendRawTransaction', sign(sender, { to }).raw);
    expect(await refusal(sign(sender, { to, gasLimit: 22_000 }).raw)).to.eql({
      code: -32000,
      message: 'nonce too low: next nonce 1, tx nonce 0',
    });
  });

  it('refuses the high form of a signature, and one that names nobody', async () => {
    const items = decodeRlp(`0x${sign(sender, { to }).raw.slice(4)}`);
    const [parity, r, s] = items.slice(-3);
    const signedWith = (...signature) => concat(['0x02', encodeRlp([...items.slice(0, -3), ...signature])]);
    const invalid = { code: -32000, message: 'invalid sender: invalid transaction v, r, s values' };
    expect(await refusal(signedWith(parity === '0x' ? '0x01' : '0x', r, toBeHex(CURVE_ORDER - BigInt(s))))).to.eql(
      invalid,
    );
    expect(await refusal(signedWith(parity, '0x', s))).to.eql(invalid);
    expect(await refusal(signedWith('0x02', r, s))).to.eql(invalid);
  });

  it('refuses blobs, and set-code transactions unless they are turned on', async () => {
    expect(await refusal('0x03c0')).to.eql({
      code: -32000,
      message: 'transaction type not supported: Hedera has no blobs',
    });
    const authorizationList = [new Wallet(sender.privateKey).authorizeSync({ address: to, nonce: 1, chainId: 298 })];
    const { raw, hash } = sign(sender, { type: 4, to, gasLimit: 100_000, authorizationList });
    expect(await refusal(raw)).to.eql({ code: -32000, message: 'transaction type not supported' });

    // This network does not run them, and says so itself.
    const allowing = own(await startRelay(devnet, { TX_TYPE_4_ENABLED: true }));
    expect(await allowing.error('eth_sendRawTransaction', raw)).to.eql({
      code: -32003,
      message: 'transaction rejected: INVALID_ETHEREUM_TRANSACTION',
      data: { txHash: hash, hederaStatus: 'INVALID_ETHEREUM_TRANSACTION' },
    });
  });

  it('calls bytes that are no transaction a bad parameter', async () => {
    expect(await refusal('0x')).to.eql({ code: -32602, message: 'typed transaction too short' });
    expect(await refusal('0xc0')).to.eql({ code: -32602, message: 'rlp: too few elements for the transaction' });
    expect((await refusal(`${sign(sender, { to }).raw}00`)).code).to.equal(-32602);
  });

  it('takes no transactions when it is read-only, and needs no operator then', async () => {
    const reader = own(await startRelay(devnet, { READ_ONLY: true, OPERATOR_ID_MAIN: '', OPERATOR_KEY_MAIN: '' }));
    expect(await refusal(sign(sender, { to }).raw, reader)).to.eql({
      code: -32601,
      message: 'the method eth_sendRawTransaction does not exist/is not available: this relay is read-only',
    });
    expect(await reader.call('eth_getTransactionCount', sender.address, 'pending')).to.equal('0x0');
  });

  it('sends types 0, 1 and 2, with a chain id and without, byte for byte', async () => {
    const accessList = [{ address: to, storageKeys: [toBeHex(1, 32)] }];
    const kinds = [{ type: 0 }, { type: 1, accessList }, { type: 2, accessList }].flatMap((kind) => [
      kind,
      { ...kind, chainId: 0 },
    ]);
    for (const [nonce, kind] of kinds.entries()) {
      const { raw, hash } = sign(sender, { to, nonce, gasLimit: 30_000, value: WEIBARS_PER_TINYBAR + 1n, ...kind });
      expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
      expect(chain.records().at(-1)).to.include({ ethereumHash: hash, status: 'SUCCESS', payerDebitTinybars: 0n });
      expect(await relay.call('debug_getRawTransaction', hash)).to.equal(raw);
    }
  });

  it('asks no gas for an access list, nor a floor for call data, of a network without Pectra', async () => {
    const fields = { to, accessList: [{ address: to, storageKeys: [] }], data: '0x01' };
    // The transaction uses 21,016 gas, to which the mirror's search adds its margin.
    expect(Number(await relay.call('eth_estimateGas', fields))).to.equal(22_844);
    await relay.call('eth_sendRawTransaction', sign(sender, { ...fields, gasLimit: 21_016 }).raw);
    expect(chain.nonceOf(sender.address)).to.equal(1n);
  });

  it('lets the last of two paymasters pay for a recipient that both name, and warns of it', async () => {
    const [last, first] = [chain.createAccount(), chain.createAccount()];
    const settings = {
      PAYMASTER_ACCOUNTS: JSON.stringify(
        [last, first].map((each) => [each.accountId, 'HEX_ECDSA', each.privateKey, '1']),
      ),
      PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([first, last].map(({ accountId }) => [accountId, [to]])),
    };
    expect(loadConfig({ ...settingsFor(devnet), ...settings }).warnings).to.eql([
      `PAYMASTER_ACCOUNTS_WHITELISTS gives ${to} to ${first.accountId} and to ${last.accountId}; the last one pays`,
    ]);
    await own(await startRelay(devnet, settings)).call('eth_sendRawTransaction', sign(sender, { to, price: 0n }).raw);
    expect(chain.records().at(-1)).to.include({ payer: last.accountId, status: 'SUCCESS' });
  });

  it('sends for a hollow account', async () => {
    const hollow = stranger();
    chain.createAccount({ evmAddress: hollow.address });
    await relay.call('eth_sendRawTransaction', sign(hollow, { to }).raw);
    expect(chain.nonceOf(hollow.address)).to.equal(1n);
  });

  it('sends the keyless CREATE2 factory deployment, which is signed at 100 gwei', async () => {
    const code = `7f${'ff'.repeat(31)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3`;
    const half = `0x${'22'.repeat(32)}`;
    const deployment = Transaction.from({
      type: 0,
      gasPrice: 100_000_000_000n,
      gasLimit: 100_000,
      data: `0x604580600e600039806000f350fe${code}`,
      signature: { r: half, s: half, v: 27 },
    });
    chain.createAccount({ evmAddress: deployment.from });
    expect(await relay.call('eth_sendRawTransaction', deployment.serialized)).to.equal(deployment.hash);
    expect(await relay.call('eth_getCode', '0x4e59b44847b379578588920ca78fbf26c0b4956c', 'latest')).to.equal(
      `0x${code}`,
    );
  });
});
