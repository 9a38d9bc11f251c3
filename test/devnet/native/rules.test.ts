import { proto } from '@hiero-ledger/proto';
import { AddressBookQuery, ExchangeRates, FileContentsQuery, NetworkVersionInfoQuery } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { getBytes, Wallet } from 'ethers';
import { TRANSACTION_TYPES } from '../../../src/devnet/consensus/services/transaction-types.js';
import { GAS_PRICE, WEIBARS } from '../harness.js';
import { DAY, ecdsaSigner, inDays, openRawClient, signer } from './raw-client.js';

const NOBODY = { id: { accountNum: 999_999 } };
const HBAR = 100_000_000;
const text = (size) => 'x'.repeat(size);
const bytes = (size) => Buffer.alloc(size, 'x');
const keyList = (...signers) => ({ keyList: { keys: signers.map(({ key }) => key) } });
const nested = (key, levels) => (levels === 1 ? key : { keyList: { keys: [nested(key, levels - 1)] } });
const lines = (...pairs) => pairs.map(([{ id }, amount]) => ({ accountID: id, amount }));
const hbarTransfer = (...pairs) => ({ cryptoTransfer: { transfers: { accountAmounts: lines(...pairs) } } });
const tokenTransfer = (...tokenTransfers) => ({ cryptoTransfer: { tokenTransfers } });
const move = (token, from, to, amount = 1) => ({ token, transfers: lines([from, -amount], [to, amount]) });
const nftLine = (from, to, serialNumber) => ({ senderAccountID: from.id, receiverAccountID: to.id, serialNumber });
const byAddress = ({ address }) => ({ id: { alias: address } });
const byLongZero = ({ id }) =>
  byAddress({ address: Buffer.from(Number(id.accountNum).toString(16).padStart(40, '0'), 'hex') });

describe('devnet: the rules of native transactions', () => {
  const [stranger, other] = [signer(), signer()];
  let net, payer, alice, bob, deleted, coin, art, file;

  const create = (fields) => ({
    cryptoCreateAccount: { key: stranger.key, autoRenewPeriod: { seconds: 90 * DAY }, ...fields },
  });
  const update = (account, fields) => ({ cryptoUpdateAccount: { accountIDToUpdate: account.id, ...fields } });
  const remove = (account, heir) => ({ cryptoDelete: { deleteAccountID: account.id, transferAccountID: heir.id } });
  const newToken = (fields) => ({
    tokenCreation: { name: 'Tin', symbol: 'SN', treasury: payer.id, initialSupply: 1000, ...fields },
  });
  const token = async (fields, options) => (await net.ok(newToken(fields), options)).id;
  const newFile = (fields) => ({
    fileCreate: { keys: keyList(payer).keyList, contents: bytes(5), expirationTime: inDays(60), ...fields },
  });
  const infoOf = async ({ id }) => (await net.ask('cryptoGetInfo', { accountID: id })).accountInfo;

  async function collection(fields) {
    const id = await token({ tokenType: 1, initialSupply: 0, supplyKey: payer.key, ...fields });
    await net.ok({ tokenMint: { token: id, metadata: [bytes(1), bytes(2), bytes(3)] } });
    return id;
  }

  /** Each row has a title, the expected status, and a function that gives the body and the other signers. */
  function statuses(rows) {
    for (const [title, status, request] of rows) {
      it(`${title}: ${status}`, async () => {
        const [body, ...signers] = [await request()].flat();
        expect((await net.send(body, { signers })).status).to.equal(status);
      });
    }
  }

  before(async () => {
    net = await openRawClient({ nodes: 2 });
    payer = net.payer;
    const ecdsa = ecdsaSigner();
    alice = await net.account({ maxAutomaticTokenAssociations: -1, alias: ecdsa.address }, ecdsa);
    bob = await net.account({ maxAutomaticTokenAssociations: -1 });
    deleted = await net.account();
    await net.ok(remove(deleted, payer), { signers: [deleted] });
    coin = await token({ adminKey: payer.key, decimals: 2 });
    art = await collection();
    file = (await net.ok(newFile())).id;
  });
  after(() => net.close());

  describe('precheck', () => {
    const pay = () => hbarTransfer([payer, -1], [bob, 1]);
    statuses([
      ['a zero byte in the memo', 'precheck INVALID_ZERO_BYTE_IN_STRING', () => ({ ...pay(), memo: 'a\0' })],
      [
        'a nonce in the id',
        'precheck TRANSACTION_ID_FIELD_NOT_ALLOWED',
        () => ({ ...pay(), transactionID: { nonce: 1 } }),
      ],
      ['two signatures by one key', 'precheck KEY_PREFIX_MISMATCH', () => [pay(), bob, bob]],
      [
        'more HBAR than the payer has',
        'precheck INSUFFICIENT_PAYER_BALANCE',
        () => hbarTransfer([payer, -1e15], [bob, 1e15]),
      ],
      ['a transfer to account 0', 'precheck INVALID_ACCOUNT_ID', () => hbarTransfer([payer, -1], [{ id: {} }, 1])],
      ['a mint without a token', 'precheck INVALID_TOKEN_ID', () => ({ tokenMint: { amount: 1 } })],
      ['a freeze without an account', 'precheck INVALID_ACCOUNT_ID', () => ({ tokenFreeze: { token: coin } })],
      [
        'an approval without a spender',
        'precheck INVALID_ALLOWANCE_SPENDER_ID',
        () => ({ cryptoApproveAllowance: { cryptoAllowances: [{ amount: 1 }] } }),
      ],
    ]);

    it('refuses a transaction with two bodies, or with a field that it does not know', async () => {
      const statusOf = async (transaction) => {
        const request = proto.Transaction.encode(transaction).finish();
        const answer = await net.call('CryptoService/cryptoTransfer', request, proto.TransactionResponse);
        return proto.ResponseCodeEnum[answer.nodeTransactionPrecheckCode];
      };
      const { transaction } = net.wrap(pay(), payer);
      expect(await statusOf({ ...transaction, bodyBytes: bytes(1) })).to.equal('INVALID_TRANSACTION');
      // These bytes set field number 2000 to 1.
      const unknownField = Buffer.from('807d01', 'hex');
      const signed = proto.SignedTransaction.decode(transaction.signedTransactionBytes);
      const bodyBytes = Buffer.concat([signed.bodyBytes, unknownField]);
      const sigMap = { sigPair: [payer.sign(bodyBytes)] };
      expect(await statusOf({ bodyBytes, sigMap })).to.equal('TRANSACTION_HAS_UNKNOWN_FIELDS');
    });

    it('answers a query only if each account that its payment debits has signed and has the HBAR', async () => {
      const statusOf = async (sender, amount, ...signers) => {
        const body = hbarTransfer([sender, -amount], [{ id: { accountNum: 3 } }, amount]);
        const payment = net.wrap(body, payer, signers).transaction;
        return (await net.ask('cryptoGetInfo', { accountID: payer.id }, { payment })).status;
      };
      expect(await statusOf(bob, HBAR)).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(NOBODY, HBAR)).to.equal('INVALID_ACCOUNT_ID');
      expect(await statusOf(bob, 1e15, bob)).to.equal('INSUFFICIENT_PAYER_BALANCE');
      expect(await statusOf(bob, HBAR, bob)).to.equal('OK');
    });

    it('answers a query only if its payment pays the node, and names only accounts that exist', async () => {
      const node = { id: { accountNum: 3 } };
      const statusOf = async (...pairs) => {
        const payment = net.wrap(hbarTransfer(...pairs), payer).transaction;
        return (await net.ask('cryptoGetInfo', { accountID: payer.id }, { payment })).status;
      };
      expect(await statusOf()).to.equal('INVALID_ACCOUNT_AMOUNTS');
      expect(await statusOf([payer, -HBAR], [bob, HBAR])).to.equal('INVALID_RECEIVING_NODE_ACCOUNT');
      expect(await statusOf([payer, -1], [node, 1])).to.equal('INSUFFICIENT_TX_FEE');
      for (const receiver of [NOBODY, byAddress(alice)]) {
        expect(await statusOf([payer, -HBAR - 1], [node, HBAR], [receiver, 1])).to.equal('ACCOUNT_ID_DOES_NOT_EXIST');
      }
    });

    it("answers a query only if its payer offers and has the payment's whole fee", async () => {
      const fee = 166_666;
      const statusOf = async (balance, transactionFee) => {
        const asker = await net.account({ initialBalance: balance });
        const body = hbarTransfer([asker, -101], [{ id: { accountNum: 3 } }, 100], [bob, 1]);
        const payment = net.wrap({ ...body, transactionFee }, asker).transaction;
        return (await net.ask('cryptoGetInfo', { accountID: payer.id }, { payment })).status;
      };
      expect(await statusOf(fee + 101, fee - 1)).to.equal('INSUFFICIENT_TX_FEE');
      expect(await statusOf(fee + 100, fee)).to.equal('INSUFFICIENT_PAYER_BALANCE');
      expect(await statusOf(fee + 101, fee)).to.equal('OK');
    });

    it("checks the signature on the treasury's payment for a query, but does not take the payment", async () => {
      const statusOf = async (signing) => {
        const payment = net.wrap(hbarTransfer([net.treasury, -HBAR], [bob, HBAR]), signing).transaction;
        return (await net.ask('cryptoGetInfo', { accountID: payer.id }, { payment })).status;
      };
      const before = net.chain.balanceOf(bob.name);
      expect(await statusOf({ ...stranger, id: net.treasury.id })).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(net.treasury)).to.equal('OK');
      expect(net.chain.balanceOf(bob.name)).to.equal(before);
    });

    it('gives the cost of a query for a record that it does not have', async () => {
      const { transactionID } = net.wrap(pay(), payer);
      const statusOf = async (header) => (await net.ask('transactionGetRecord', { transactionID }, header)).status;
      expect(await statusOf({ responseType: proto.ResponseType.COST_ANSWER })).to.equal('OK');
      expect(await statusOf()).to.equal('RECORD_NOT_FOUND');
    });

    it('refuses a paid query without a payment, and a record query without a full id', async () => {
      const statusOf = async (...request) => (await net.ask(...request)).status;
      const info = ['cryptoGetInfo', { accountID: payer.id }];
      expect(await statusOf(...info, { payment: undefined })).to.equal('INVALID_QUERY_HEADER');
      expect(await statusOf(...info, { payment: {} })).to.equal('INVALID_TRANSACTION_BODY');
      expect(await statusOf('transactionGetRecord', {})).to.equal('INVALID_TRANSACTION_ID');
      expect(await statusOf('transactionGetRecord', { transactionID: {} })).to.equal('INVALID_ACCOUNT_ID');
    });

    it('refuses a query that asks for a state proof', async () => {
      const { status } = await net.ask('cryptoGetInfo', { accountID: payer.id }, { responseType: 1 });
      expect(status).to.equal('NOT_SUPPORTED');
    });

    it('answers every kind of transaction with a status of its own when the body is empty', async () => {
      for (const { field } of TRANSACTION_TYPES) {
        expect((await net.send({ [field]: {} })).status, field).to.not.equal('FAIL_INVALID');
      }
    });
  });

  describe('creating an account', () => {
    const borrowed = ecdsaSigner();
    statuses([
      ['no key', 'precheck KEY_REQUIRED', () => create({ key: undefined })],
      ['an empty key list', 'precheck KEY_REQUIRED', () => create({ key: keyList() })],
      ['a key of the wrong length', 'INVALID_ADMIN_KEY', () => create({ key: { ed25519: bytes(5) } })],
      ['a key that is 15 levels deep', 'SUCCESS', () => create({ key: nested(stranger.key, 15) })],
      ['a key that is 16 levels deep', 'BAD_ENCODING', () => create({ key: nested(stranger.key, 16) })],
      ['a memo of 101 bytes', 'MEMO_TOO_LONG', () => create({ memo: text(101) })],
      ['a zero byte in its memo', 'INVALID_ZERO_BYTE_IN_STRING', () => create({ memo: '\0' })],
      ['a renewal period of -1', 'precheck INVALID_RENEWAL_PERIOD', () => create({ autoRenewPeriod: { seconds: -1 } })],
      [
        'a renewal period of a day',
        'AUTORENEW_DURATION_NOT_IN_RANGE',
        () => create({ autoRenewPeriod: { seconds: DAY } }),
      ],
      ['a negative balance', 'precheck INVALID_INITIAL_BALANCE', () => create({ initialBalance: -1 })],
      [
        '-2 association slots',
        'precheck INVALID_MAX_AUTO_ASSOCIATIONS',
        () => create({ maxAutomaticTokenAssociations: -2 }),
      ],
      [
        '5,001 association slots',
        'INVALID_MAX_AUTO_ASSOCIATIONS',
        () => create({ maxAutomaticTokenAssociations: 5001 }),
      ],
      ['a proxy account', 'precheck PROXY_ACCOUNT_ID_FIELD_IS_DEPRECATED', () => create({ proxyAccountID: bob.id })],
      ['a delegation address', 'precheck NOT_SUPPORTED', () => create({ delegationAddress: bytes(20) })],
      ['staked to a third node of two', 'INVALID_STAKING_ID', () => create({ stakedNodeId: 2 })],
      [
        'staked to a node and to an unknown account',
        'SUCCESS',
        () => create({ stakedAccountId: NOBODY.id, stakedNodeId: 0 }),
      ],
      ['staked to an unknown account', 'INVALID_STAKING_ID', () => create({ stakedAccountId: NOBODY.id })],
      ["the address of the payer's key", 'SUCCESS', () => create({ alias: payer.address })],
      ['the address of another key, unsigned', 'INVALID_SIGNATURE', () => create({ alias: borrowed.address })],
      ['the address of another key, signed', 'SUCCESS', () => [create({ alias: borrowed.address }), borrowed]],
      [
        'a public key as its alias',
        'INVALID_ALIAS_KEY',
        () => create({ alias: proto.Key.encode(stranger.key).finish() }),
      ],
    ]);

    it('stores its settings, and shows them in the info query and on the mirror', async () => {
      const settings = { memo: 'hi', autoRenewPeriod: { seconds: 40 * DAY }, stakedNodeId: 1, declineReward: true };
      const account = await net.account(settings);
      const { autoRenewPeriod, expirationTime, stakingInfo } = await infoOf(account);
      expect(Number(autoRenewPeriod.seconds)).to.equal(40 * DAY);
      expect(Number(expirationTime.seconds)).to.be.closeTo(inDays(40).seconds, 30);
      expect(stakingInfo.declineReward).to.equal(true);
      expect(Number(stakingInfo.stakedNodeId)).to.equal(1);
      const createdSeconds = Number(expirationTime.seconds) - 40 * DAY;
      expect(Number(stakingInfo.stakePeriodStart.seconds)).to.equal(createdSeconds - (createdSeconds % DAY));
      expect(await net.get(`/accounts/${account.name}`)).to.include({
        memo: 'hi',
        auto_renew_period: 40 * DAY,
        expiry_timestamp: `${expirationTime.seconds}.000000000`,
        decline_reward: true,
        staked_node_id: 1,
        staked_account_id: null,
      });
    });
  });

  describe('updating and deleting an account', () => {
    statuses([
      ['an earlier expiry', 'EXPIRATION_REDUCTION_NOT_ALLOWED', () => update(payer, { expirationTime: inDays(10) })],
      ['an expiry in a year', 'INVALID_EXPIRATION_TIME', () => update(payer, { expirationTime: inDays(365) })],
      [
        'the lowest 64-bit integer as the expiry of a contract',
        'EXPIRATION_REDUCTION_NOT_ALLOWED',
        async () => {
          const creation = { initcode: Buffer.of(0), gas: 100_000, autoRenewPeriod: { seconds: 90 * DAY } };
          const { contractID } = (await net.ok({ contractCreateInstance: creation })).record.receipt;
          return { contractUpdateInstance: { contractID, expirationTime: { seconds: '-9223372036854775808' } } };
        },
      ],
      ['a memo of 101 bytes', 'MEMO_TOO_LONG', () => update(payer, { memo: { value: text(101) } })],
      ['an empty key list', 'INVALID_ADMIN_KEY', () => update(payer, { key: keyList() })],
      ['an account that is named by its alias', 'INVALID_ACCOUNT_ID', () => [update(byAddress(alice), {}), alice]],
      ['a deleted account, unsigned', 'INVALID_SIGNATURE', () => update(deleted, {})],
      ['a deleted account, signed', 'ACCOUNT_DELETED', () => [update(deleted, {}), deleted]],
      ['the treasury, by another payer', 'AUTHORIZATION_FAILED', () => [update(net.treasury, {}), net.treasury]],
      ['deleting a system account', 'ENTITY_NOT_ALLOWED_TO_DELETE', () => remove({ id: { accountNum: 98 } }, payer)],
      ['an unknown heir, unsigned', 'INVALID_TRANSFER_ACCOUNT_ID', () => remove(bob, NOBODY)],
      ['a deleted heir', 'ACCOUNT_DELETED', () => [remove(bob, deleted), bob]],
      [
        'the fee account as the heir',
        'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED',
        () => [remove(bob, { id: { accountNum: 802 } }), bob],
      ],
    ]);

    it('changes only the given settings, and stops staking for node -1', async () => {
      const account = await net.account({ memo: 'old', stakedNodeId: 0, receiverSigRequired: true });
      const shownAfter = async (fields) => {
        await net.ok(update(account, fields), { signers: [account] });
        return net.get(`/accounts/${account.name}`);
      };
      const expirationTime = inDays(91);
      expect(await shownAfter({ expirationTime })).to.include({
        expiry_timestamp: `${expirationTime.seconds}.000000000`,
        memo: 'old',
        staked_node_id: 0,
        receiver_sig_required: true,
      });
      const staked = await shownAfter({ stakedAccountId: bob.id, memo: {} });
      expect(staked).to.include({ staked_account_id: bob.name, staked_node_id: null, memo: '' });
      expect(await shownAfter({ stakedNodeId: -1 })).to.include({ staked_account_id: null, staked_node_id: null });
    });
  });

  describe('accounts that a transfer creates', () => {
    it("charges for the account in a child record, beyond the transfer's maximum fee", async () => {
      const owner = ecdsaSigner();
      const before = net.chain.balanceOf(payer.name);
      const { fee, children } = await net.ok({
        ...hbarTransfer([payer, -5], [byAddress(owner), 5]),
        transactionFee: 100_000,
      });
      expect(fee).to.equal(83_333);
      expect(children.map(({ transactionFee }) => Number(transactionFee))).to.eql([41_666_666]);
      expect(before - net.chain.balanceOf(payer.name)).to.equal(5n + 83_333n + 41_666_666n);
      expect((await infoOf(byAddress(owner))).memo).to.equal('');
    });

    it('charges for the account before it moves the HBAR', async () => {
      const poor = await net.account({ initialBalance: HBAR });
      const body = hbarTransfer([poor, -0.9 * HBAR], [byAddress(ecdsaSigner()), 0.9 * HBAR]);
      expect(await net.send(body, { payer: poor })).to.deep.include({
        status: 'INSUFFICIENT_ACCOUNT_BALANCE',
        fee: 83_333,
        children: [],
      });
    });

    for (const [senders, receivers, status, children] of [
      [2, 1, 'SUCCESS', 3],
      [2, 2, 'MAX_CHILD_RECORDS_EXCEEDED', 2],
      [4, 1, 'MAX_CHILD_RECORDS_EXCEEDED', 3],
    ]) {
      it(`${senders} hollow senders and ${receivers} new receivers: ${status}`, async () => {
        const signers = Array.from({ length: senders }, () => ecdsaSigner());
        for (const owner of signers) await net.ok(hbarTransfer([payer, -5], [byAddress(owner), 5]));
        const debits = signers.map((owner) => [byAddress(owner), -receivers]);
        const credits = Array.from({ length: receivers }, () => [byAddress(ecdsaSigner()), senders]);
        const outcome = await net.send(hbarTransfer(...debits, ...credits), { signers });
        expect(outcome.status).to.equal(status);
        expect(outcome.children).to.have.length(children);
      });
    }

    it('reports a fourth new account before a balance that is too low', async () => {
      const credits = Array.from({ length: 4 }, () => [byAddress(ecdsaSigner()), 1e15]);
      const { status } = await net.send(hbarTransfer([bob, -4e15], ...credits), { signers: [bob] });
      expect(status).to.equal('MAX_CHILD_RECORDS_EXCEEDED');
    });

    it('gives a hollow account the key that signs for it, even if the transaction fails', async () => {
      const owner = ecdsaSigner();
      const hollow = byAddress(owner);
      await net.ok(hbarTransfer([payer, -5], [hollow, 5]));
      const { status, children } = await net.send(hbarTransfer([hollow, -6], [bob, 6]), { signers: [owner] });
      expect(status).to.equal('INSUFFICIENT_ACCOUNT_BALANCE');
      const { accountID, key } = await infoOf(hollow);
      expect(children.map(({ receipt }) => receipt.accountID)).to.eql([accountID]);
      expect(Buffer.from(key.ECDSASecp256k1)).to.eql(Buffer.from(owner.key.ECDSASecp256k1));
    });
  });

  describe('first keys of hollow accounts', () => {
    async function newHollow(balance = 10 * HBAR) {
      const owner = ecdsaSigner();
      const { children } = await net.ok(hbarTransfer([payer, -balance], [byAddress(owner), balance]));
      return { ...owner, id: children[0].receipt.accountID };
    }

    /** Returns a transaction's status, and the number of its child records, each of which gives an account its key. */
    async function outcomeOf(body, options) {
      const { status, children } = await net.send(body, options);
      return { status, firstKeys: children.length };
    }

    it('gives keys to three signers, and accepts the signature of a fourth', async () => {
      const signers = [await newHollow(), await newHollow(), await newHollow(), await newHollow()];
      const body = hbarTransfer(...signers.map((hollow) => [hollow, -1]), [bob, 4]);
      expect(await outcomeOf(body, { signers })).to.eql({ status: 'SUCCESS', firstKeys: 3 });
    });

    it('gives a key to an account that the transaction deletes', async () => {
      const hollow = await newHollow();
      expect(await outcomeOf(remove(hollow, bob), { signers: [hollow] })).to.eql({ status: 'SUCCESS', firstKeys: 1 });
    });

    it('keeps the key that an update sets', async () => {
      const hollow = await newHollow();
      await net.ok(update(hollow, { key: other.key }), { signers: [hollow, other] });
      expect(Buffer.from((await infoOf(hollow)).key.ed25519)).to.eql(Buffer.from(other.key.ed25519));
    });

    it("gives a key to a new contract's auto-renew account", async () => {
      const hollow = await newHollow();
      const fields = { initcode: Buffer.of(0), gas: 200_000, autoRenewPeriod: { seconds: 90 * DAY } };
      const body = { contractCreateInstance: { ...fields, autoRenewAccountId: hollow.id } };
      expect(await outcomeOf(body, { signers: [hollow] })).to.eql({ status: 'SUCCESS', firstKeys: 1 });
    });

    it("gives no key for a signature that only claims the account's address", async () => {
      const hollow = await newHollow();
      const outcome = await outcomeOf(create({ alias: hollow.address }), { signers: [hollow] });
      expect(outcome).to.eql({ status: 'ALIAS_ALREADY_ASSIGNED', firstKeys: 0 });
    });

    it('gives no key if the signers cannot be determined', async () => {
      const hollow = await newHollow();
      const body = hbarTransfer([hollow, -1], [NOBODY, 1]);
      expect(await outcomeOf(body, { signers: [hollow] })).to.eql({ status: 'INVALID_ACCOUNT_ID', firstKeys: 0 });
      expect(await outcomeOf(body, { payer: hollow })).to.eql({ status: 'INVALID_ACCOUNT_ID', firstKeys: 0 });
      const rejection = { tokenReject: { owner: hollow.id, rejections: [{ fungibleToken: coin }] } };
      expect(await outcomeOf(rejection, { payer: hollow })).to.eql({ status: 'ACCOUNT_IS_IMMUTABLE', firstKeys: 0 });
    });

    for (const [title, status, body] of [
      ['cannot pay the service fee', 'INSUFFICIENT_PAYER_BALANCE', () => newToken({ treasury: bob.id })],
      ['asks for a random number', 'SUCCESS', () => ({ utilPrng: {} })],
      [
        'creates a topic without a renewal period',
        'AUTORENEW_DURATION_NOT_IN_RANGE',
        () => ({ consensusCreateTopic: {} }),
      ],
    ]) {
      it(`gives a key to a payer that ${title}`, async () => {
        expect(await outcomeOf(body(), { payer: await newHollow(HBAR) })).to.eql({ status, firstKeys: 1 });
      });
    }

    it("gives no key to the payer, a signer or the Ethereum sender of a batch's inner transaction", async () => {
      const [innerPayer, sender] = [await newHollow(), await newHollow()];
      const wallet = Wallet.createRandom();
      const ethereumSender = byAddress({ address: getBytes(wallet.address) });
      await net.ok(hbarTransfer([payer, -HBAR], [ethereumSender, HBAR]));
      const call = { to: wallet.address, gasLimit: 21_000, gasPrice: GAS_PRICE * WEIBARS, chainId: 298, type: 0 };
      const ethereumData = getBytes(await wallet.signTransaction(call));
      const inner = (body, ...signing) =>
        net.wrap({ ...body, nodeAccountID: { accountNum: 0 }, batchKey: payer.key }, ...signing).transaction
          .signedTransactionBytes;
      const transactions = [
        inner(hbarTransfer([sender, -1], [bob, 1]), innerPayer, [sender]),
        inner({ ethereumTransaction: { ethereumData } }, payer),
      ];
      await net.ok({ atomicBatch: { transactions } });
      for (const account of [innerPayer, sender, ethereumSender]) {
        expect((await infoOf(account)).key.key).to.equal('keyList');
      }
    });
  });

  describe('tokens', () => {
    const cancelAirdropOf = (fungibleTokenType) => ({
      tokenCancelAirdrop: { pendingAirdrops: [{ senderId: payer.id, receiverId: bob.id, fungibleTokenType }] },
    });
    const withFeeIn = (denominatingTokenId) => ({
      customFees: [{ fixedFee: { amount: 1, denominatingTokenId }, feeCollectorAccountId: payer.id }],
    });
    statuses([
      ['an unknown recipient, and no signature', 'INVALID_ACCOUNT_ID', () => hbarTransfer([bob, -1], [NOBODY, 1])],
      [
        'one account by number and by alias',
        'ACCOUNT_REPEATED_IN_ACCOUNT_AMOUNTS',
        () => hbarTransfer([payer, -2], [alice, 1], [byAddress(alice), 1]),
      ],
      [
        'the long-zero address of an unknown account',
        'INVALID_ALIAS_KEY',
        () => hbarTransfer([payer, -1], [byLongZero(NOBODY), 1]),
      ],
      [
        'an approval by a spender that the same transaction approves for all NFTs',
        'DELEGATING_SPENDER_DOES_NOT_HAVE_APPROVE_FOR_ALL',
        async () => {
          const parties = { tokenId: await collection(), owner: payer.id };
          const nftAllowances = [
            { ...parties, spender: alice.id, approvedForAll: { value: true } },
            { ...parties, spender: bob.id, delegatingSpender: alice.id, serialNumbers: [1] },
          ];
          return [{ cryptoApproveAllowance: { nftAllowances } }, alice];
        },
      ],
      [
        "cancelling an airdrop of another shard's token",
        'INVALID_PENDING_AIRDROP_ID',
        () => cancelAirdropOf({ shardNum: 1, tokenNum: 5 }),
      ],
      ['cancelling an airdrop of an empty token id', 'precheck INVALID_TOKEN_ID', () => cancelAirdropOf({})],
      [
        'one NFT twice',
        'precheck INVALID_ACCOUNT_AMOUNTS',
        () => tokenTransfer({ token: art, nftTransfers: [nftLine(payer, bob, 1), nftLine(bob, alice, 1)] }),
      ],
      [
        'the wrong decimals, and too many units',
        'UNEXPECTED_TOKEN_DECIMALS',
        () => tokenTransfer({ ...move(coin, payer, bob, 5000), expectedDecimals: { value: 3 } }),
      ],
      [
        'a serial of a fungible token with fees',
        'NFT_TRANSFERS_ONLY_ALLOWED_FOR_NON_FUNGIBLE_UNIQUE',
        async () => tokenTransfer({ token: await token(withFeeIn()), nftTransfers: [nftLine(payer, bob, 1)] }),
      ],
      [
        'an automatic association that needs KYC and starts frozen',
        'ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN',
        async () =>
          tokenTransfer(
            move(await token({ kycKey: payer.key, freezeKey: payer.key, freezeDefault: true }), payer, bob),
          ),
      ],
      [
        'a fee in a token that the sender has never held',
        'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT',
        async () => {
          const taxed = await token(withFeeIn(await token()));
          await net.ok(tokenTransfer(move(taxed, payer, bob)));
          return [tokenTransfer(move(taxed, bob, alice)), bob];
        },
      ],
      [
        'an association for an account that is named by its alias',
        'INVALID_ACCOUNT_ID',
        () => [{ tokenAssociate: { account: byAddress(alice).id, tokens: [coin] } }, alice],
      ],
      ['a deleted treasury', 'INVALID_TREASURY_ACCOUNT_FOR_TOKEN', () => [newToken({ treasury: deleted.id }), deleted]],
      [
        'an unknown auto-renew account, and an unsigned treasury',
        'INVALID_AUTORENEW_ACCOUNT',
        () => newToken({ treasury: bob.id, autoRenewAccount: NOBODY.id }),
      ],
      [
        'a malformed supply key, and an unsigned treasury',
        'INVALID_SIGNATURE',
        () => newToken({ treasury: bob.id, supplyKey: { ed25519: bytes(5) } }),
      ],
      [
        'an update to a deleted treasury',
        'ACCOUNT_DELETED',
        () => [{ tokenUpdate: { token: coin, treasury: deleted.id } }, deleted],
      ],
      [
        'a transfer of a token whose KYC key is an empty list',
        'ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN',
        async () => tokenTransfer(move(await token({ kycKey: keyList() }), payer, bob)),
      ],
      [
        'a transfer of a token that is frozen by default, and whose freeze key is an empty list',
        'ACCOUNT_FROZEN_FOR_TOKEN',
        async () => tokenTransfer(move(await token({ freezeKey: keyList(), freezeDefault: true }), payer, bob)),
      ],
      [
        'a mint of a token whose supply key is an empty list',
        'SUCCESS',
        async () => ({ tokenMint: { token: await token({ supplyKey: keyList() }), amount: 1 } }),
      ],
      [
        "a fee that names the new token's future number",
        'INVALID_TOKEN_ID_IN_CUSTOM_FEES',
        async () => newToken(withFeeIn({ tokenNum: Number((await token()).tokenNum) + 1 })),
      ],
      ['an unknown type of token', 'precheck NOT_SUPPORTED', () => newToken({ tokenType: 7 })],
      [
        'eleven NFTs for a token without a supply key',
        'BATCH_SIZE_LIMIT_EXCEEDED',
        () => ({ tokenMint: { token: coin, metadata: Array(11).fill(bytes(1)) } }),
      ],
      [
        'new metadata for an NFT of a paused token',
        'SUCCESS',
        async () => {
          const paused = await collection({ pauseKey: payer.key });
          await net.ok({ tokenPause: { token: paused } });
          return { tokenUpdateNfts: { token: paused, serialNumbers: [1], metadata: { value: bytes(4) } } };
        },
      ],
      [
        "removing an NFT's approval as the spender of the whole collection",
        'SUCCESS',
        async () => {
          await net.ok(tokenTransfer({ token: art, nftTransfers: [nftLine(payer, bob, 3)] }));
          const allowance = { tokenId: art, owner: bob.id, spender: payer.id, approvedForAll: { value: true } };
          await net.ok({ cryptoApproveAllowance: { nftAllowances: [allowance] } }, { payer: bob });
          return { cryptoDeleteAllowance: { nftAllowances: [{ tokenId: art, owner: bob.id, serialNumbers: [3] }] } };
        },
      ],
    ]);

    it("lists the records of an account's own recent transactions", async () => {
      const account = await net.account();
      const paid = await net.ok(hbarTransfer([account, -1], [bob, 1]), { payer: account });
      await net.ok(hbarTransfer([payer, -1], [account, 1]));
      const recordsOf = ({ id }) => net.ask('cryptoGetAccountRecords', { accountID: id });
      expect((await recordsOf(account)).records).to.eql([paid.record]);
      expect((await recordsOf(deleted)).status).to.equal('ACCOUNT_DELETED');
      expect((await recordsOf(byAddress(alice))).status).to.equal('INVALID_ACCOUNT_ID');
    });

    it("lists an account's newest association first", async () => {
      const account = await net.account();
      for (const id of [coin, art]) {
        await net.ok({ tokenAssociate: { account: account.id, tokens: [id] } }, { payer: account });
      }
      expect((await infoOf(account)).tokenRelationships.map(({ tokenId }) => tokenId)).to.eql([art, coin]);
    });
  });

  describe('custom fees', () => {
    const fraction = (numerator) => ({ numerator, denominator: 10 });
    const royalty = (tenths, fallbackFee) => ({
      royaltyFee: { exchangeValueFraction: fraction(tenths), fallbackFee },
      feeCollectorAccountId: payer.id,
    });
    const tenthFor = (collector, fields) => ({
      fractionalFee: { fractionalAmount: fraction(1) },
      feeCollectorAccountId: collector.id,
      ...fields,
    });

    /** Creates a token with these fees, and gives Alice 100 units. The other arguments sign the creation. */
    async function alicesToken(customFees, ...signers) {
      const id = await token({ customFees }, { signers });
      await net.ok(tokenTransfer(move(id, payer, alice, 100)));
      return id;
    }

    /** Creates an NFT with these fees that Alice owns. Returns a function that builds a transfer of it to `to`. */
    async function alicesNft(customFees) {
      const id = await collection({ customFees });
      await net.ok(tokenTransfer({ token: id, nftTransfers: [nftLine(payer, alice, 1)] }));
      return (to) => tokenTransfer({ token: id, nftTransfers: [nftLine(alice, to, 1)] });
    }

    const sendWithHbarFee = async (from, to) => {
      const taxed = await alicesToken([{ fixedFee: { amount: 1 }, feeCollectorAccountId: payer.id }]);
      return [tokenTransfer(move(taxed, from, to)), alice];
    };
    const CANNOT_PAY = 'INSUFFICIENT_SENDER_ACCOUNT_BALANCE_FOR_CUSTOM_FEE';

    statuses([
      ['an HBAR fee, and a receiver that is named by alias', 'SUCCESS', () => sendWithHbarFee(alice, byLongZero(bob))],
      ['an HBAR fee from a sender that is named by alias', CANNOT_PAY, () => sendWithHbarFee(byAddress(alice), bob)],
      ['an HBAR fee from a long-zero address', CANNOT_PAY, () => sendWithHbarFee(byLongZero(alice), bob)],
      [
        'a fallback fee in HBAR from a new account',
        CANNOT_PAY,
        async () => [(await alicesNft([royalty(1, { amount: 1 })]))(byAddress(ecdsaSigner())), alice],
      ],
      [
        'a fallback fee from an existing account that is named by alias',
        'INVALID_TREASURY_ACCOUNT_FOR_TOKEN',
        async () => [(await alicesNft([royalty(1, { amount: 1 })]))(byLongZero(bob)), alice, bob],
      ],
      [
        "a topic's fee in a token, whose collector is named by alias",
        'TOKEN_NOT_ASSOCIATED_TO_FEE_COLLECTOR',
        () => {
          const fee = {
            fixedFee: { amount: 1, denominatingTokenId: coin },
            feeCollectorAccountId: byLongZero(payer).id,
          };
          return { consensusCreateTopic: { autoRenewPeriod: { seconds: 90 * DAY }, customFees: [fee] } };
        },
      ],
      [
        'a fractional fee whose collector has dissociated',
        'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT',
        async () => {
          const collector = await net.account();
          const taxed = await alicesToken([tenthFor(collector)], collector);
          await net.ok({ tokenDissociate: { account: collector.id, tokens: [taxed] } }, { payer: collector });
          return [tokenTransfer(move(taxed, alice, bob, 50)), alice];
        },
      ],
      [
        "a fractional fee that exempts all collectors, and a transfer from another fee's collector",
        'FAIL_INVALID',
        async () => {
          const taxed = await alicesToken([tenthFor(payer, { allCollectorsAreExempt: true }), tenthFor(alice)], alice);
          return [tokenTransfer(move(taxed, alice, bob, 50)), alice];
        },
      ],
    ]);

    it("takes royalties that exceed the price from the seller's own balance", async () => {
      const giveTo = await alicesNft([royalty(6), royalty(9)]);
      const sale = { ...giveTo(bob).cryptoTransfer, ...hbarTransfer([bob, -100], [alice, 100]).cryptoTransfer };
      const before = net.chain.balanceOf(alice.name);
      await net.ok({ cryptoTransfer: sale }, { signers: [alice, bob] });
      expect(net.chain.balanceOf(alice.name) - before).to.equal(-50n);
    });
  });

  describe('token queries', () => {
    it('shows no key for a role whose key is an empty list', async () => {
      const id = await token({ adminKey: keyList(), kycKey: keyList(), freezeKey: keyList(), pauseKey: keyList() });
      const { tokenInfo } = await net.ask('tokenGetInfo', { token: id });
      expect(tokenInfo).to.include({
        adminKey: null,
        kycKey: null,
        defaultKycStatus: proto.TokenKycStatus.KycNotApplicable,
        defaultFreezeStatus: proto.TokenFreezeStatus.FreezeNotApplicable,
        pauseStatus: proto.TokenPauseStatus.PauseNotApplicable,
      });
      expect(await net.get(`/tokens/0.0.${id.tokenNum}`)).to.include({ admin_key: null, kyc_key: null });
    });

    it('finds a token on the mirror by its admin key in DER', async () => {
      const admin = signer();
      const id = await token({ adminKey: admin.key }, { signers: [admin] });
      const der = `302a300506032b6570032100${Buffer.from(admin.key.ed25519).toString('hex')}`;
      const { tokens } = await net.get(`/tokens?publickey=${der}`);
      expect(tokens.map((one) => one.token_id)).to.eql([`0.0.${id.tokenNum}`]);
    });

    it("refuses a filter on a list's second column without a suitable filter on the first", async () => {
      for (const [path, message] of [
        ['nfts?serialnumber=gt:1', 'serialnumber without a token.id parameter filter'],
        ['nfts?token.id=gt:1&serialnumber=gt:1', 'token.id must have gte or eq operator'],
        ['allowances/tokens?spender.id=gte:1&token.id=lt:9', 'spender.id must have lte or eq operator'],
        ['allowances/nfts?token.id=9', 'token.id without a account.id parameter filter'],
      ]) {
        const error = await net.get(`/accounts/${payer.name}/${path}`).catch((refusal) => refusal);
        expect(error.message).to.include(`answered 400: {"_status":{"messages":[{"message":"${message}"}]}}`);
      }
    });
  });

  describe('contracts', () => {
    const deploy = (fields) => ({
      contractCreateInstance: {
        initcode: Buffer.of(0),
        gas: 200_000,
        autoRenewPeriod: { seconds: 90 * DAY },
        ...fields,
      },
    });
    const newContract = async () => (await net.ok(deploy({ adminKey: payer.key }))).record.receipt.contractID;
    const setRenewer = async (autoRenewAccountId) => ({
      contractUpdateInstance: { contractID: await newContract(), autoRenewAccountId },
    });
    const NO_RENEWER = 'INVALID_AUTORENEW_ACCOUNT';
    statuses([
      [
        'an auto-renew account by alias',
        NO_RENEWER,
        () => [deploy({ autoRenewAccountId: byAddress(alice).id }), alice],
      ],
      ['an empty auto-renew account', NO_RENEWER, () => deploy({ autoRenewAccountId: {} })],
      ['the auto-renew account 0.0.0', 'SUCCESS', () => deploy({ autoRenewAccountId: { accountNum: 0 } })],
      ['an update to an empty auto-renew account', 'SUCCESS', () => setRenewer({})],
      ['an update to the auto-renew account 0.0.0', NO_RENEWER, () => setRenewer({ accountNum: 0 })],
      [
        'a staking target by long-zero address',
        'INVALID_STAKING_ID',
        () => deploy({ stakedAccountId: byLongZero(bob).id }),
      ],
      [
        'too many associations and a memo that is too long',
        'REQUESTED_NUM_AUTOMATIC_ASSOCIATIONS_EXCEEDS_ASSOCIATION_LIMIT',
        () => deploy({ maxAutomaticTokenAssociations: 5001, memo: text(101) }),
      ],
      [
        'a deletion that names the heir by alias',
        'INVALID_TRANSFER_ACCOUNT_ID',
        async () => ({
          contractDeleteInstance: { contractID: await newContract(), transferAccountID: byAddress(alice).id },
        }),
      ],
    ]);
  });

  describe('files', () => {
    const change = (fields, fileID = file) => ({ fileUpdate: { fileID, ...fields } });
    statuses([
      ['no expiry', 'precheck INVALID_EXPIRATION_TIME', () => newFile({ expirationTime: undefined })],
      ['an expiry in a year', 'AUTORENEW_DURATION_NOT_IN_RANGE', () => newFile({ expirationTime: inDays(365) })],
      ['a memo of 101 bytes', 'MEMO_TOO_LONG', () => newFile({ memo: text(101) })],
      ['an update without a file', 'precheck INVALID_FILE_ID', () => ({ fileUpdate: {} })],
      ['an update to a key that does not sign', 'INVALID_SIGNATURE', () => change({ keys: keyList(other).keyList })],
      [
        'an update to an expiry tomorrow',
        'AUTORENEW_DURATION_NOT_IN_RANGE',
        () => change({ expirationTime: inDays(1) }),
      ],
      [
        'an update of a file without keys',
        'UNAUTHORIZED',
        async () => change({ memo: {} }, (await net.ok(newFile({ keys: {} }))).id),
      ],
      [
        'an append to a system file that Hedera does not have',
        'INVALID_FILE_ID',
        () => ({ fileAppend: { fileID: { fileNum: 5 }, contents: bytes(1) } }),
      ],
      ['another realm', 'precheck NOT_SUPPORTED', () => newFile({ realmID: { realmNum: 1 } })],
      [
        'deleting the address book',
        'ENTITY_NOT_ALLOWED_TO_DELETE',
        () => ({ fileDelete: { fileID: { fileNum: 101 } } }),
      ],
    ]);

    it('lets nobody change a system file, and charges nothing for an attempt to update one', async () => {
      const rates = { fileNum: 112 };
      const replace = change({ contents: bytes(1) }, rates);
      const append = { fileAppend: { fileID: rates, contents: bytes(1) } };
      expect(await net.send(replace)).to.include({ status: 'AUTHORIZATION_FAILED', fee: 0 });
      expect(await net.send(append)).to.include({ status: 'AUTHORIZATION_FAILED', fee: 41_666_666 });
      for (const body of [replace, append]) {
        expect((await net.send(body, { payer: net.treasury })).status).to.equal('NOT_SUPPORTED');
      }
    });

    it("refuses an administrator's deletion of a file or a contract, and names the feature", async () => {
      const { transaction } = net.wrap({ systemDelete: { fileID: file } }, net.treasury);
      const request = proto.Transaction.encode(transaction).finish();
      for (const service of ['FileService', 'SmartContractService']) {
        for (const path of [`${service}/systemDelete`, `${service}/systemUndelete`]) {
          const error = await net.call(path, request, proto.TransactionResponse).catch((refusal) => refusal);
          expect(error.message).to.equal(`12 UNIMPLEMENTED: ${path}: the devnet does not support node administration`);
        }
      }
    });

    it('updates only the given fields, lets anyone extend the expiry, and never shortens it', async () => {
      const { id: fileID } = await net.ok(newFile({ memo: 'kept' }));
      const expirationTime = inDays(80);
      await net.ok(change({ expirationTime }, fileID), { payer: bob });
      await net.ok(change({ contents: bytes(2), keys: keyList(other).keyList, expirationTime: inDays(40) }, fileID), {
        signers: [other],
      });
      const { fileInfo } = await net.ask('fileGetInfo', { fileID });
      expect(fileInfo.memo).to.equal('kept');
      expect(Number(fileInfo.size)).to.equal(2);
      expect(Number(fileInfo.expirationTime.seconds)).to.equal(expirationTime.seconds);
      expect((await net.send({ fileAppend: { fileID, contents: bytes(1) } })).status).to.equal('INVALID_SIGNATURE');
    });

    it("streams the address book up to a limit, and only for the address book's files", async () => {
      net.client.setMirrorNetwork([net.nodes[0].address]);
      const read = (fields) => new AddressBookQuery(fields).setMaxAttempts(0).execute(net.client);
      expect((await read({ fileId: '0.0.101' })).nodeAddresses).to.have.length(2);
      expect((await read({ fileId: '0.0.102', limit: 1 })).nodeAddresses).to.have.length(1);
      expect((await read({ fileId: '0.0.112' }).catch((error) => error)).message).to.include(
        'failed to query address book',
      );
    });

    it('serves the address book, the gas price, the exchange rates and the version', async () => {
      const read = (num) => new FileContentsQuery().setFileId(`0.0.${num}`).execute(net.client);
      for (const num of [101, 102]) {
        const { nodeAddress } = proto.NodeAddressBook.decode(await read(num));
        const addresses = nodeAddress.map(
          ({ serviceEndpoint: [{ ipAddressV4, port }] }) => `${ipAddressV4.join('.')}:${port}`,
        );
        expect(addresses).to.eql(net.nodes.map(({ address }) => address));
      }
      const { currentFeeSchedule } = proto.CurrentAndNextFeeSchedule.decode(await read(111));
      expect(Number(currentFeeSchedule.transactionFeeSchedule[0].fees[0].servicedata.gas)).to.equal(852_000);
      expect(ExchangeRates.fromBytes(await read(112)).currentRate.exchangeRateInCents).to.equal(12);
      const { servicesVersion } = await new NetworkVersionInfoQuery().execute(net.client);
      expect(servicesVersion.minor).to.be.oneOf([76, 77]);
    });
  });

  describe('fees', () => {
    const nfts = (count) => Array(count).fill(bytes(1));
    const allowance = (spender) => ({ spender: spender.id, amount: 1 });
    /** Each row has a title, the price in dollars, and a function that gives the body and the other signers. */
    const PRICES = [
      ['an account with three keys', 0.07, () => create({ key: keyList(stranger, other, bob) })],
      ['an account, with a second signature', 0.0501, () => [create(), bob]],
      ['an account, with high-volume capacity', 0.2, () => ({ ...create(), highVolume: true })],
      ['a transfer between three accounts', 0.0002, () => hbarTransfer([payer, -2], [alice, 1], [bob, 1])],
      ['a token with a key to change its fees', 2, () => newToken({ feeScheduleKey: payer.key })],
      ['three NFTs', 0.06, () => ({ tokenMint: { token: art, metadata: nfts(3) } })],
      ['new metadata for two NFTs', 0.002, () => ({ tokenUpdateNfts: { token: art, serialNumbers: [1, 2] } })],
      [
        'two associations',
        0.1001,
        async () => {
          const account = await net.account();
          return [{ tokenAssociate: { account: account.id, tokens: [coin, art] } }, account];
        },
      ],
      [
        'two NFTs for an account that is associated automatically',
        0.0511,
        () => tokenTransfer({ token: art, nftTransfers: [nftLine(payer, alice, 1), nftLine(payer, alice, 2)] }),
      ],
      [
        'two allowances',
        0.1,
        () => ({ cryptoApproveAllowance: { cryptoAllowances: [allowance(alice), allowance(bob)] } }),
      ],
      ['a file of 1,100 bytes', 0.06, () => newFile({ contents: bytes(1100) })],
    ];
    for (const [title, dollars, request] of PRICES) {
      it(`charges $${dollars} for ${title}`, async () => {
        const [body, ...signers] = [await request()].flat();
        // One HBAR is worth 12 cents, and each part of a fee is rounded down to a whole tinybar.
        expect((await net.ok(body, { signers })).fee).to.be.closeTo((dollars / 0.12) * HBAR, 3);
      });
    }

    it('charges for the bytes of the body and the signatures above 1,350, and not for their framing', async () => {
      const { fee, transaction } = await net.ok({ fileAppend: { fileID: file, contents: bytes(2000) } });
      const { bodyBytes, sigMap } = proto.SignedTransaction.decode(transaction.signedTransactionBytes);
      const size = bodyBytes.length + proto.SignatureMap.encode(sigMap).len;
      const dollars = 0.05 + 1000 * 0.0001 + (size - 1350) * 0.00001;
      expect(fee).to.be.closeTo((dollars / 0.12) * HBAR, 3);
    });

    it('shows the high-volume multiplier in the records and on the mirror', async () => {
      const shown = async (body) => {
        const { record, children } = await net.ok(body);
        const { seconds, nanos } = record.transactionID.transactionValidStart;
        const { transactions } = await net.get(
          `/transactions/${payer.name}-${seconds}-${String(nanos).padStart(9, '0')}`,
        );
        const multipliers = [record, ...children].map((one) => Number(one.highVolumePricingMultiplier));
        expect(transactions.map((one) => one.high_volume_pricing_multiplier)).to.eql(multipliers);
        return { asked: transactions.map((one) => one.high_volume), multipliers };
      };
      expect(await shown(create())).to.eql({ asked: [false], multipliers: [0] });
      expect(await shown({ ...create(), highVolume: true })).to.eql({ asked: [true], multipliers: [4000] });
      // A transfer has no high-volume price of its own, but the account that it creates has one.
      const transfer = { ...hbarTransfer([payer, -1], [byAddress(ecdsaSigner()), 1]), highVolume: true };
      expect(await shown(transfer)).to.eql({ asked: [true, true], multipliers: [0, 4000] });
    });

    it('quotes a price for an unknown file, and then does not find it', async () => {
      const fileID = { fileNum: 999_999 };
      for (const query of ['fileGetInfo', 'fileGetContents']) {
        expect((await net.ask(query, { fileID }, { responseType: 2 })).status).to.equal('OK');
        expect((await net.ask(query, { fileID })).status).to.equal('INVALID_FILE_ID');
      }
    });

    it('asks more for the contents of a large file', async () => {
      const { id: fileID } = await net.ok(newFile({ contents: bytes(1012) }));
      const costOf = async (query) => Number((await net.ask(query, { fileID }, { responseType: 2 })).header.cost);
      expect(await costOf('fileGetInfo')).to.equal(7);
      expect(await costOf('fileGetContents')).to.equal(10_007);
    });
  });
});
