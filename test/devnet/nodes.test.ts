import { connect } from 'node:http2';
import {
  AccountBalanceQuery,
  AccountCreateTransaction,
  AccountId,
  AccountInfoQuery,
  AccountUpdateTransaction,
  AddressBookQuery,
  FileContentsQuery,
  FileCreateTransaction,
  FileInfoQuery,
  KeyList,
  PrivateKey,
  Timestamp,
  TransactionId,
  TransactionReceiptQuery,
  TransactionRecordQuery,
  TransferTransaction,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { hexlify, keccak256 } from 'ethers';
import { until } from '../support/until.js';
import { BASE_FEE, GAS_PRICE, HBAR, mirrorId, openHarness, rejection, tinybars } from './harness.js';

const [FIRST, SECOND] = [new AccountId(3), new AccountId(4)];

describe('devnet: consensus nodes', () => {
  let net, operator, sender, to;

  before(async () => {
    net = await openHarness({ nodes: 2 });
    operator = net.devnet.operator.accountId;
    [sender, { address: to }] = net.devnet.accounts;
  });
  after(() => net.close());
  afterEach(() => {
    for (const node of net.nodes) node.clearFaults();
    net.chain.setConsensusDelay(0);
  });

  const ethereum = () => net.wrap(net.sign(sender, { to })).setNodeAccountIds([FIRST]);
  const startingIn = (seconds, payer = operator) =>
    TransactionId.withValidStart(
      AccountId.fromString(payer),
      Timestamp.fromDate(new Date(Date.now() + seconds * 1000)),
    );
  const pay = (from, recipient, amount) =>
    new TransferTransaction().addHbarTransfer(from, tinybars(-amount)).addHbarTransfer(recipient, tinybars(amount));

  /** One attempt on a client of its own, since the SDK sidelines a node that fails. */
  const attempt = (request) => request.setMaxAttempts(1).execute(net.clientFor(operator, net.operatorKey));

  describe('prechecks', () => {
    it('checks the time window', async () => {
      expect(await net.statusOf(ethereum().setTransactionId(startingIn(60)))).to.equal(
        'precheck INVALID_TRANSACTION_START',
      );
      expect(await net.statusOf(ethereum().setTransactionId(startingIn(-111)))).to.equal(
        'precheck TRANSACTION_EXPIRED',
      );
      for (const seconds of [14, 181]) {
        const status = await net.statusOf(ethereum().setTransactionValidDuration(seconds));
        expect(status).to.equal('precheck INVALID_TRANSACTION_DURATION');
      }
    });
    it('checks the payer and its signature', async () => {
      expect(await net.statusOf(ethereum(), net.clientFor('0.0.99999', net.operatorKey))).to.equal(
        'precheck PAYER_ACCOUNT_NOT_FOUND',
      );
      const forged = net.clientFor(operator, net.operatorKey);
      forged.setOperatorWith(operator, net.operatorKey.publicKey, async (bytes) =>
        PrivateKey.generateECDSA().sign(bytes),
      );
      expect(await net.statusOf(ethereum(), forged)).to.equal('precheck INVALID_SIGNATURE');
    });
    it('refuses a body that names another node', async () => {
      const client = net.clientFor(operator, net.operatorKey, { [net.nodes[1].address]: FIRST });
      await rejection(ethereum().setMaxAttempts(1).execute(client));
      expect(net.nodes[1].submissions().at(-1).precheck).to.equal('INVALID_NODE_ACCOUNT');
    });
    it('answers bytes that are no protobuf with a code', async () => {
      const session = connect(`http://${net.nodes[0].address}`);
      const path = '/proto.SmartContractService/callEthereum';
      const stream = session.request({
        ':method': 'POST',
        ':path': path,
        'content-type': 'application/grpc',
        te: 'trailers',
      });
      const reply = Buffer.concat(await stream.end(Buffer.from('0000000002ffff', 'hex')).toArray());
      session.close();
      // Field 1 is 1, INVALID_TRANSACTION.
      expect(reply.subarray(5).toString('hex')).to.equal('0801');
    });
  });

  describe('accounts', () => {
    it('creates an ED25519 account, which then pays a transfer and its fee', async () => {
      const key = PrivateKey.generateED25519();
      const create = new AccountCreateTransaction().setKeyWithoutAlias(key.publicKey).setInitialBalance(5);
      const { accountId } = await net.receipt(await create.execute(net.client));
      expect(net.chain.records().at(-1).payerDebitTinybars).to.equal(41_666_666n);
      expect(await net.statusOf(pay(accountId, operator, HBAR), net.clientFor(accountId, key))).to.equal('SUCCESS');
      const { hbars } = await new AccountBalanceQuery().setAccountId(accountId).execute(net.client);
      expect(hbars.toTinybars().toString()).to.equal(String(4n * HBAR - BASE_FEE));
      expect((await net.get(`/accounts/${accountId}`)).key).to.eql({
        _type: 'ED25519',
        key: key.publicKey.toStringRaw(),
      });
    });
    it("gives an account the address of its own key without that key's signature, and only once", async () => {
      const key = PrivateKey.generateECDSA();
      const create = () => new AccountCreateTransaction().setECDSAKeyWithAlias(key).freezeWith(net.client);
      expect(await net.statusOf(create())).to.equal('SUCCESS');
      expect(net.chain.records().at(-1).payerDebitTinybars).to.equal(41_666_666n);
      expect(await net.statusOf(await create().sign(key))).to.equal('ALIAS_ALREADY_ASSIGNED');
    });
    it('moves nothing without the signature or the money', async () => {
      const before = net.chain.balanceOf(sender.address);
      expect(await net.statusOf(pay(sender.accountId, operator, 1n))).to.equal('INVALID_SIGNATURE');
      expect(await net.statusOf(pay(operator, sender.accountId, 2_000_000n * HBAR))).to.equal(
        'precheck INSUFFICIENT_PAYER_BALANCE',
      );
      expect(await net.statusOf(pay(operator, '0.0.99999', 1n))).to.equal('INVALID_ACCOUNT_ID');
      expect(net.chain.balanceOf(sender.address)).to.equal(before);
    });
    it('makes a hollow account by transfer, which gets its key when it first pays', async () => {
      const key = PrivateKey.generateECDSA();
      const address = key.publicKey.toEvmAddress();
      expect(await net.statusOf(pay(operator, AccountId.fromEvmAddress(0, 0, address), HBAR))).to.equal('SUCCESS');
      const { account, key: before } = await net.get(`/accounts/${address}`);
      expect(before).to.equal(null);
      expect(await net.statusOf(pay(account, operator, 1n), net.clientFor(account, key))).to.equal('SUCCESS');
      expect((await net.get(`/accounts/${address}`)).key.key).to.equal(key.publicKey.toStringRaw());
    });
    it('changes a key to a threshold key', async () => {
      const { accountId, privateKey } = net.chain.createAccount();
      const [old, ...keys] = [
        PrivateKey.fromStringECDSA(privateKey),
        PrivateKey.generateED25519(),
        PrivateKey.generateECDSA(),
      ];
      const threshold = new KeyList(
        keys.map((key) => key.publicKey),
        1,
      );
      const update = new AccountUpdateTransaction().setAccountId(accountId).setKey(threshold).freezeWith(net.client);
      expect(await net.statusOf(await (await update.sign(old)).sign(keys[0]))).to.equal('SUCCESS');
      const spend = (key) => net.statusOf(pay(accountId, operator, 1n), net.clientFor(accountId, key));
      expect([await spend(old), await spend(keys[1])]).to.eql(['precheck INVALID_SIGNATURE', 'SUCCESS']);
    });
    it('lets the published treasury key pay nothing', async () => {
      const der = '302e020100300506032b65700422042091132178e72057a1d7528025956fe39b0b847f200ab59b2fdd367017f3087137';
      const before = net.chain.balanceOf('0.0.2');
      const client = net.clientFor('0.0.2', PrivateKey.fromStringDer(der));
      expect(await net.statusOf(pay('0.0.2', operator, 7n), client)).to.equal('SUCCESS');
      expect(net.chain.balanceOf('0.0.2')).to.equal(before - 7n);
    });
    it("pays a staking reward with the payer's next transaction, once", async () => {
      net.chain.grantStakingReward(operator, 500n);
      const lines = async () => {
        const { transactionId } = await ethereum().execute(net.client);
        const [entry] = (await net.get(`/transactions/${mirrorId(transactionId)}`)).transactions;
        return [entry.staking_reward_transfers, entry.transfers.find(({ account }) => account === operator)?.amount];
      };
      expect(await lines()).to.eql([[{ account: operator, amount: 500 }], 500]);
      expect(await lines()).to.eql([[], undefined]);
    });
  });

  describe('queries', () => {
    it("charges a record query its cost, the SDK's tenth more, and the transfer's fee", async () => {
      const signed = net.sign(sender, { to });
      const { transactionId } = await net.wrap(signed).execute(net.client);
      const query = new TransactionRecordQuery().setTransactionId(transactionId);
      const before = net.chain.balanceOf(operator);
      const record = await query.execute(net.client);
      // The query costs 7 tinybar, which the SDK raises to 8.
      const debit = 8n + BASE_FEE;
      expect(before - net.chain.balanceOf(operator)).to.equal(debit);
      expect(net.chain.records().at(-1)).to.include({ kind: 'CRYPTOTRANSFER', payerDebitTinybars: debit });
      expect(hexlify(record.ethereumHash)).to.equal(keccak256(signed));
      expect(record.transactionFee.toTinybars().toString()).to.equal(String(21_000n * GAS_PRICE));
      expect(record.contractFunctionResult.gasUsed.toNumber()).to.equal(21_000);
      expect(record.receipt.exchangeRate.exchangeRateInCents).to.equal(12);
    });
    it('refuses a payment below the cost, for free', async () => {
      const before = net.chain.balanceOf(operator);
      const query = new AccountInfoQuery().setAccountId(operator).setQueryPayment(tinybars(6n));
      expect((await rejection(query.execute(net.client))).status.toString()).to.equal('INSUFFICIENT_TX_FEE');
      expect(net.chain.balanceOf(operator)).to.equal(before);
    });
    it('keeps the payment for a query about an unknown account', async () => {
      const before = net.chain.balanceOf(operator);
      const query = new AccountInfoQuery().setAccountId('0.0.999999').setQueryPayment(tinybars(7n));
      expect((await rejection(query.execute(net.client))).status.toString()).to.equal('INVALID_ACCOUNT_ID');
      expect(before - net.chain.balanceOf(operator)).to.equal(7n + BASE_FEE);
    });
    it('describes accounts and files', async () => {
      const info = await new AccountInfoQuery().setAccountId(sender.accountId).execute(net.client);
      expect([info.contractAccountId, info.ethereumNonce.toString()]).to.eql([
        sender.address.slice(2),
        String(net.chain.nonceOf(sender.address)),
      ]);
      const { fileId } = await net.receipt(await new FileCreateTransaction().setContents('abc').execute(net.client));
      expect((await new FileInfoQuery().setFileId(fileId).execute(net.client)).size.toNumber()).to.equal(3);
      expect(Buffer.from(await new FileContentsQuery().setFileId(fileId).execute(net.client)).toString()).to.equal(
        'abc',
      );
    });
    it('streams the address book', async () => {
      const client = net.clientFor(operator, net.operatorKey).setMirrorNetwork([net.nodes[0].address]);
      const { nodeAddresses } = await new AddressBookQuery().setFileId('0.0.102').execute(client);
      const book = nodeAddresses.map((node) => [node.addresses[0].toString(), node.accountId.toString()]);
      expect(Object.fromEntries(book)).to.eql(net.devnet.network);
    });
    it('knows a pending receipt only at its node, and forgets it after three minutes', async () => {
      const own = await openHarness({ nodes: 2 });
      try {
        own.chain.setConsensusDelay(60_000);
        const signed = own.sign(sender, { to });
        const { transactionId } = await own.wrap(signed).setNodeAccountIds([FIRST]).execute(own.client);
        const ask = (node) =>
          new TransactionReceiptQuery()
            .setTransactionId(transactionId)
            .setNodeAccountIds([node])
            .setMaxAttempts(1)
            .execute(own.client)
            .then((receipt) => receipt.status.toString(), String);
        expect(await ask(FIRST)).to.include('UNKNOWN');
        expect(await ask(SECOND)).to.include('RECEIPT_NOT_FOUND');
        own.advanceClock(60_000);
        await own.idle();
        expect(await ask(SECOND)).to.equal('SUCCESS');
        own.advanceClock(120_000);
        expect(await ask(FIRST)).to.include('RECEIPT_NOT_FOUND');
      } finally {
        await own.close();
      }
    });
  });

  describe('faults', () => {
    const lastPrechecks = (count) =>
      net.nodes[0]
        .submissions()
        .slice(-count)
        .map(({ precheck }) => precheck);

    it('answers BUSY as often as told, and only to the kind that it is told', async () => {
      net.nodes[0].inject({ precheck: 'BUSY', count: 2, on: 'ETHEREUMTRANSACTION' });
      await pay(operator, sender.accountId, 1n).setNodeAccountIds([FIRST]).execute(net.client);
      expect(await net.statusOf(ethereum())).to.equal('SUCCESS');
      expect(lastPrechecks(4)).to.eql(['OK', 'BUSY', 'BUSY', 'OK']);
      expect(() => net.nodes[0].inject({ precheck: 'BUSSY' })).to.throw('Hedera has no status BUSSY');
    });
    it('loses an answer after acceptance, and a request before it', async () => {
      const nonce = net.chain.nonceOf(sender.address);
      net.nodes[0].inject({ lose: 'request' });
      net.nodes[0].inject({ lose: 'answer' });
      await rejection(attempt(ethereum()));
      expect(net.chain.nonceOf(sender.address)).to.equal(nonce);
      await rejection(attempt(ethereum()));
      expect(net.chain.nonceOf(sender.address)).to.equal(nonce + 1n);
      expect(lastPrechecks(2)).to.eql(['LOST', 'OK']);
    });
    it('never answers, so that the deadline passes', async () => {
      const nonce = net.chain.nonceOf(sender.address);
      net.nodes[0].inject({ lose: 'answer', hang: true });
      await rejection(attempt(ethereum().setGrpcDeadline(1000)));
      await until(() => net.chain.nonceOf(sender.address) === nonce + 1n);
    });
    it('loses receipt queries alone', async () => {
      net.nodes[0].inject({ lose: 'request', on: 'receipts', count: Infinity });
      const response = await ethereum().execute(net.client);
      await rejection(
        attempt(new TransactionReceiptQuery().setTransactionId(response.transactionId).setNodeAccountIds([FIRST])),
      );
      net.nodes[0].clearFaults();
      expect((await net.receipt(response)).status.toString()).to.equal('SUCCESS');
    });
    it('handles what arrived during a freeze on the thaw', async () => {
      const nonce = net.chain.nonceOf(sender.address);
      net.nodes[0].freeze();
      const status = net.statusOf(ethereum());
      await new AccountBalanceQuery().setAccountId(operator).setNodeAccountIds([SECOND]).execute(net.client);
      expect(net.chain.nonceOf(sender.address)).to.equal(nonce);
      net.nodes[0].thaw();
      expect(await status).to.equal('SUCCESS');
    });
    it('stops, and starts again on its port', async () => {
      await net.nodes[0].stop();
      await rejection(attempt(ethereum().setGrpcDeadline(300)));
      await net.nodes[0].start();
      // The SDK's connections are shared, and wait a moment before they dial again.
      await until(() => attempt(ethereum()).catch(() => false));
      expect(net.chain.records().at(-1)).to.include({ node: '0.0.3', status: 'SUCCESS' });
    });
  });
});
