import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { INITIAL_RUNNING_HASH, nextRunningHash } from '../../../src/engine/topics/running-hash.js';
import { topicKey } from '../../../src/engine/state/topic.js';
import { whenLoaded } from '../../../src/engine/state/state-source.js';
import { openRemoteState } from '../../../src/remote-state/remote-state.js';
import { HBAR, mirrorId, rejection } from '../harness.js';
import { openTopicKit } from './kit.js';

const DAY = 86_400;
const NO_KEY = { keyList: { keys: [] } };
const BAD_KEY = { ed25519: new Uint8Array(5) };
const newKey = () => sdk.PrivateKey.generateED25519();
const wire = (key) => key.publicKey._toProtobufKey();
const accountId = (id) => sdk.AccountId.fromString(id)._toProtobuf();
const base64 = (bytes) => Buffer.from(bytes).toString('base64');

describe('devnet: topics', () => {
  let net;
  const [admin, writer, manager, other] = [newKey(), newKey(), newKey(), newKey()];

  before(async () => (net = await openTopicKit()));
  after(() => net.close());

  const info = (topicId) => new sdk.TopicInfoQuery({ topicId }).execute(net.client);
  const update = (topic, fields, signers) =>
    net.sendBody({ consensusUpdateTopic: { topicID: topic._toProtobuf(), ...fields } }, { signers });
  const submit = (topic, fields, options) =>
    net.sendBody(
      { consensusSubmitMessage: { topicID: topic._toProtobuf(), message: Buffer.from('hi'), ...fields } },
      options,
    );

  it('computes the running hashes that the test network published', () => {
    const message = { topic: 4_603_900, payer: 2_617_920 };
    const first = nextRunningHash(INITIAL_RUNNING_HASH, {
      ...message,
      sequence: 1n,
      timestamp: 1683553059977315003n,
      contents: Buffer.from('Message 1'),
    });
    const second = nextRunningHash(first, {
      ...message,
      sequence: 2n,
      timestamp: 1683553060092158003n,
      contents: Buffer.from('Message 2'),
    });
    expect(base64(first)).to.equal('vKnW8bYSjhYtHtMNOJWrkfyv77kKc4EREDycKE2L37aU0SYlx+g6HB9ah7CTFSxl');
    expect(base64(second)).to.equal('JM8LpmRwUVc+wiwzRHBgcCv8uJkbfan8BV2QPC0hBMgXA9KIvy8TwOoXsukgmeC+');
  });

  it('refuses to create a topic with invalid settings', async () => {
    const collector = net.user();
    const fee = (fixedFee, id = collector.accountId) => ({ feeCollectorAccountId: accountId(id), fixedFee });
    const inToken = (token, amount = 1) => fee({ amount, denominatingTokenId: token._toProtobuf() });
    const [finite, unassociated] = [
      await net.createToken({ supplyType: sdk.TokenSupplyType.Finite, maxSupply: 100 }),
      await net.createToken(),
    ];
    const nft = await net.createToken({ tokenType: sdk.TokenType.NonFungibleUnique, initialSupply: 0 });
    const elevenKeys = Array.from({ length: 11 }, () => wire(newKey()));
    for (const [fields, status] of [
      [{ autoRenewPeriod: undefined }, 'AUTORENEW_DURATION_NOT_IN_RANGE'],
      [{ autoRenewPeriod: { seconds: -1 } }, 'AUTORENEW_DURATION_NOT_IN_RANGE'],
      [{ autoRenewPeriod: { seconds: 8_000_002 } }, 'AUTORENEW_DURATION_NOT_IN_RANGE'],
      [{ memo: 'm'.repeat(101) }, 'MEMO_TOO_LONG'],
      [{ memo: 'a\0b' }, 'INVALID_ZERO_BYTE_IN_STRING'],
      [{ adminKey: wire(admin) }, 'INVALID_SIGNATURE'],
      [{ adminKey: NO_KEY }, 'BAD_ENCODING'],
      [{ submitKey: BAD_KEY }, 'BAD_ENCODING'],
      [{ feeScheduleKey: BAD_KEY }, 'INVALID_CUSTOM_FEE_SCHEDULE_KEY'],
      [{ autoRenewAccount: accountId(collector.accountId) }, 'INVALID_SIGNATURE'],
      [{ autoRenewAccount: accountId('0.0.999999') }, 'INVALID_AUTORENEW_ACCOUNT'],
      [{ feeExemptKeyList: [wire(other), wire(other)] }, 'precheck FEE_EXEMPT_KEY_LIST_CONTAINS_DUPLICATED_KEYS'],
      [{ feeExemptKeyList: elevenKeys }, 'MAX_ENTRIES_FOR_FEE_EXEMPT_KEY_LIST_EXCEEDED'],
      [{ feeExemptKeyList: [BAD_KEY] }, 'INVALID_KEY_IN_FEE_EXEMPT_KEY_LIST'],
      [{ customFees: Array(11).fill(fee({ amount: 1 })) }, 'CUSTOM_FEES_LIST_TOO_LONG'],
      [{ customFees: [fee({ amount: 1 }, '0.0.999999')] }, 'INVALID_CUSTOM_FEE_COLLECTOR'],
      [{ customFees: [fee(undefined)] }, 'CUSTOM_FEE_NOT_FULLY_SPECIFIED'],
      [{ customFees: [fee({ amount: 0 })] }, 'CUSTOM_FEE_MUST_BE_POSITIVE'],
      [{ customFees: [inToken(sdk.TokenId.fromString('0.0.999999'))] }, 'INVALID_TOKEN_ID_IN_CUSTOM_FEES'],
      [{ customFees: [inToken(finite, 101)] }, 'AMOUNT_EXCEEDS_TOKEN_MAX_SUPPLY'],
      [{ customFees: [inToken(nft)] }, 'CUSTOM_FEE_DENOMINATION_MUST_BE_FUNGIBLE_COMMON'],
      [{ customFees: [inToken(unassociated)] }, 'TOKEN_NOT_ASSOCIATED_TO_FEE_COLLECTOR'],
    ]) {
      const body = { consensusCreateTopic: { autoRenewPeriod: { seconds: 90 * DAY }, ...fields } };
      expect(await net.sendBody(body), Object.keys(fields)[0]).to.equal(status);
    }
  });

  it('lets each key change only what it controls', async () => {
    const keys = { adminKey: admin.publicKey, submitKey: writer.publicKey, feeScheduleKey: manager.publicKey };
    const topic = await net.createTopic({ ...keys, autoRenewAccountId: net.operator }, [admin]);
    const inDays = (days) => ({ expirationTime: { seconds: Math.floor(net.now() / 1000) + days * DAY } });
    for (const [fields, signers, status] of [
      [{ memo: { value: 'new' } }, [manager], 'INVALID_SIGNATURE'],
      [{ memo: { value: 'new' } }, [admin], 'SUCCESS'],
      [{ customFees: { fees: [] } }, [admin], 'INVALID_SIGNATURE'],
      [{ customFees: { fees: [] } }, [manager], 'SUCCESS'],
      [inDays(91), [], 'SUCCESS'],
      [inDays(60), [], 'EXPIRATION_REDUCTION_NOT_ALLOWED'],
      [inDays(100), [], 'INVALID_EXPIRATION_TIME'],
      [{ autoRenewPeriod: { seconds: 0 } }, [admin], 'AUTORENEW_DURATION_NOT_IN_RANGE'],
      [{ adminKey: wire(other) }, [admin], 'INVALID_SIGNATURE'],
      [{ submitKey: NO_KEY, feeScheduleKey: NO_KEY }, [admin], 'SUCCESS'],
      [{ feeScheduleKey: wire(manager) }, [admin], 'FEE_SCHEDULE_KEY_CANNOT_BE_UPDATED'],
      [{ customFees: { fees: [] } }, [manager], 'FEE_SCHEDULE_KEY_NOT_SET'],
      [{ adminKey: NO_KEY }, [admin], 'AUTORENEW_ACCOUNT_NOT_ALLOWED'],
      [{ adminKey: NO_KEY, autoRenewAccount: { accountNum: 0 } }, [admin], 'SUCCESS'],
      [{ memo: { value: 'newer' } }, [admin], 'UNAUTHORIZED'],
    ]) {
      expect(await update(topic, fields, signers), Object.keys(fields).join()).to.equal(status);
    }
    expect(await info(topic)).to.include({
      topicMemo: 'new',
      adminKey: null,
      submitKey: null,
      feeScheduleKey: null,
      autoRenewAccountId: null,
    });
    expect(await net.statusOf(new sdk.TopicDeleteTransaction({ topicId: topic }))).to.equal('UNAUTHORIZED');
  });

  it('checks the signature, the size and the chunk of a message', async () => {
    const topic = await net.createTopic({ submitKey: writer.publicKey });
    const signers = [writer];
    const idOf = (account) => sdk.TransactionId.generate(account)._toProtobuf();
    const chunk = (number, initialTransactionID) => ({ chunkInfo: { number, total: 2, initialTransactionID } });
    expect(await submit(topic, {})).to.equal('INVALID_SIGNATURE');
    for (const [fields, status] of [
      [{ topicID: undefined }, 'precheck INVALID_TOPIC_ID'],
      [{ topicID: { topicNum: 999_999 } }, 'INVALID_TOPIC_ID'],
      [{ message: new Uint8Array() }, 'precheck INVALID_TOPIC_MESSAGE'],
      [{ message: new Uint8Array(1025) }, 'MESSAGE_SIZE_TOO_LARGE'],
      [{ message: new Uint8Array(1024) }, 'SUCCESS'],
      [chunk(3, idOf(net.operator)), 'INVALID_CHUNK_NUMBER'],
      [chunk(1, idOf(net.operator)), 'INVALID_CHUNK_TRANSACTION_ID'],
      [chunk(2, idOf('0.0.1002')), 'INVALID_CHUNK_TRANSACTION_ID'],
      [chunk(2, idOf(net.operator)), 'SUCCESS'],
    ]) {
      expect(await submit(topic, fields, { signers }), status).to.equal(status);
    }
    expect((await info(topic)).sequenceNumber.toNumber()).to.equal(2);
  });

  it('shows a topic and its messages on the mirror, also after the topic is deleted', async () => {
    const topicId = await net.createTopic({ adminKey: net.operatorKey.publicKey, topicMemo: 'news' });
    const responses = await new sdk.TopicMessageSubmitTransaction({ topicId, message: 'x'.repeat(2100) }).executeAll(
      net.client,
    );
    const record = await responses[2].getRecord(net.client);
    expect(base64((await info(topicId)).runningHash)).to.equal(base64(record.receipt.topicRunningHash));
    await net.receiptOf(new sdk.TopicDeleteTransaction({ topicId }));

    const messages = await net.getAll(`/topics/${topicId}/messages?limit=2`, 'messages');
    expect(messages.map((message) => message.sequence_number)).to.eql([1, 2, 3]);
    expect(messages[2]).to.eql({
      chunk_info: {
        initial_transaction_id: {
          account_id: net.operator,
          nonce: 0,
          scheduled: false,
          transaction_valid_start: responses[0].transactionId.validStart.toString(),
        },
        number: 3,
        total: 3,
      },
      consensus_timestamp: record.consensusTimestamp.toString(),
      message: base64('x'.repeat(52)),
      payer_account_id: net.operator,
      running_hash: base64(record.receipt.topicRunningHash),
      running_hash_version: 3,
      sequence_number: 3,
      topic_id: String(topicId),
    });
    expect(await net.get(`/topics/${topicId}/messages/3`)).to.eql(messages[2]);
    expect(await net.get(`/topics/messages/${record.consensusTimestamp}`)).to.eql(messages[2]);
    const filtered = await net.get(`/topics/${topicId}/messages?sequencenumber=gt:1&order=desc&encoding=utf-8`);
    expect(filtered.messages.map(({ message }) => message.length)).to.eql([52, 1024]);
    expect(await net.get(`/topics/${topicId}`)).to.include({ deleted: true, memo: 'news', submit_key: null });

    expect(await submit(topicId, {})).to.equal('INVALID_TOPIC_ID');
    expect(String((await rejection(info(topicId))).status)).to.equal('INVALID_TOPIC_ID');
    for (const [path, status] of [
      ['/topics/0.0.999999', 404],
      ['/topics/0.0.999999/messages', 404],
      [`/topics/${topicId}/messages/4`, 404],
      ['/topics/messages/1.5', 404],
      ['/topics/news', 400],
      [`/topics/${topicId}/messages?encoding=hex`, 400],
    ]) {
      expect((await net.request(path)).status, path).to.equal(status);
    }
  });

  it('reads a topic from a mirror as it was at a past block, unless its settings have changed since', async () => {
    const customFees = [new sdk.CustomFixedFee({ amount: 7, feeCollectorAccountId: '0.0.1002' })];
    const topicId = await net.createTopic({ adminKey: admin.publicKey, customFees }, [admin]);
    await submit(topicId, {});
    const [block, { runningHash }] = [net.chain.records().at(-1).blockNumber, await info(topicId)];
    await submit(topicId, {});
    const get = async (path) => {
      const response = await fetch(`${net.devnet.mirrorUrl}/api/v1/${path}`);
      return response.ok ? response.text() : undefined;
    };
    const post = async (path, body) => {
      const { status, body: json } = await net.call(body);
      return { status, body: JSON.stringify(json) };
    };
    const read = async () => {
      const remote = await openRemoteState({ get, post }, { block });
      return whenLoaded(() => remote.row(topicKey(topicId.num.toNumber())));
    };

    const topic = await read();
    expect(topic).to.deep.include({ sequence: 1n, fees: [{ amount: 7n, token: 0, collector: 1002 }] });
    expect(base64(topic.runningHash)).to.equal(base64(runningHash));
    await update(topicId, { memo: { value: 'new' } }, [admin]);
    expect((await rejection(read())).message).to.include(`topic ${topicId} has changed since block ${block}`);
  });

  describe('custom fees', () => {
    let payer, collector, token, topic;
    const limit = (account, ...fees) => ({ accountId: accountId(account), fees });
    const limited = (...maxCustomFees) =>
      net.sendBody(
        { maxCustomFees, consensusSubmitMessage: { topicID: topic._toProtobuf(), message: Buffer.from('hi') } },
        { payer },
      );
    const inToken = (amount) => ({ amount, denominatingTokenId: token._toProtobuf() });

    before(async () => {
      [payer, collector] = [net.user(), net.user(net.chain.createAccount({ receiverSigRequired: true }))];
      // The token charges its own fee of 3 tinybar on each transfer, and so also on each payment of the topic's fee.
      const tokenFee = new sdk.CustomFixedFee({ amount: 3, feeCollectorAccountId: net.operator });
      token = await net.createToken({ customFees: [tokenFee] });
      await collector.sdk(new sdk.TokenAssociateTransaction({ accountId: collector.accountId, tokenIds: [token] }));
      await net.receiptOf(
        new sdk.TransferTransaction()
          .addTokenTransfer(token, net.operator, -12)
          .addTokenTransfer(token, payer.accountId, 12),
      );
      const fee = (fields) => new sdk.CustomFixedFee({ feeCollectorAccountId: collector.accountId, ...fields });
      const customFees = [fee({ amount: 40 }), fee({ amount: 60 }), fee({ amount: 5, denominatingTokenId: token })];
      topic = await net.createTopic({ customFees, feeExemptKeys: [other.publicKey] });
    });

    it("keeps within the payer's limits", async () => {
      const [own, hbar] = [payer.accountId, { amount: 100 }];
      for (const [limits, status] of [
        [[limit(own, { amount: 99 }, inToken(5))], 'MAX_CUSTOM_FEE_LIMIT_EXCEEDED'],
        [[limit(own, hbar, inToken(4))], 'MAX_CUSTOM_FEE_LIMIT_EXCEEDED'],
        [[limit(own, hbar)], 'NO_VALID_MAX_CUSTOM_FEE'],
        [[limit(collector.accountId, hbar, inToken(5))], 'NO_VALID_MAX_CUSTOM_FEE'],
        [[limit(own, hbar), limit(own, inToken(5))], 'precheck DUPLICATE_ACCOUNT_ID_IN_MAX_CUSTOM_FEE_LIST'],
        [[limit(own, inToken(5), inToken(6))], 'precheck DUPLICATE_DENOMINATION_IN_MAX_CUSTOM_FEE_LIST'],
        [[limit(own)], 'precheck INVALID_MAX_CUSTOM_FEES'],
        [[limit(own, { amount: -1 })], 'precheck INVALID_MAX_CUSTOM_FEES'],
      ]) {
        expect(await limited(...limits), status).to.equal(status);
      }
      expect(await net.sendBody({ utilPrng: {}, maxCustomFees: [limit(own, hbar)] })).to.equal(
        'precheck MAX_CUSTOM_FEES_IS_NOT_SUPPORTED',
      );
    });

    it('charges all of the fees or none, and conserves HBAR and tokens', async () => {
      const [supplies, before] = [await net.supplies(token), net.chain.balanceOf(collector.accountId)];
      expect(await limited(limit(payer.accountId, { amount: 100 }, inToken(5)))).to.equal('SUCCESS');
      const id = mirrorId(net.chain.records().at(-1).transactionId);
      const [record] = (await net.get(`/transactions/${id}`)).transactions;
      expect(record.assessed_custom_fees.map(({ amount }) => amount)).to.eql([40, 60, 3, 5]);
      expect(record.max_custom_fees).to.eql([
        { account_id: payer.accountId, amount: 100, denominating_token_id: null },
        { account_id: payer.accountId, amount: 5, denominating_token_id: String(token) },
      ]);

      expect(await limited()).to.equal('SUCCESS');
      // The payer now has 2 units of the token left, so the last fee fails, and the fees in HBAR are rolled back.
      expect(await limited()).to.equal('INSUFFICIENT_SENDER_ACCOUNT_BALANCE_FOR_CUSTOM_FEE');
      expect(await submit(topic, {}, { payer, signers: [other] })).to.equal('SUCCESS');
      expect(net.chain.balanceOf(collector.accountId) - before).to.equal(200n);
      expect(await net.supplies(token)).to.eql(supplies);
    });

    it('applies the limits of a scheduled message', async () => {
      const fee = new sdk.CustomFixedFee({ amount: 10, feeCollectorAccountId: collector.accountId });
      const topicID = (await net.createTopic({ customFees: [fee] }))._toProtobuf();
      for (const amount of [9, 10]) {
        const scheduledTransactionBody = {
          transactionFee: Number(HBAR),
          maxCustomFees: [limit(net.operator, { amount })],
          consensusSubmitMessage: { topicID, message: Buffer.from(`limit ${amount}`) },
        };
        expect(await net.sendBody({ scheduleCreate: { scheduledTransactionBody } })).to.equal('SUCCESS');
      }
      const { messages } = await net.get(`/topics/0.0.${topicID.topicNum}/messages?encoding=utf-8`);
      expect(messages.map(({ message }) => message)).to.eql(['limit 10']);
    });

    it("exempts a collector from its own fees, and a token's treasury from fees in that token", async () => {
      const charged = async (options) => {
        expect(await submit(topic, {}, options)).to.equal('SUCCESS');
        const id = mirrorId(net.chain.records().at(-1).transactionId);
        return (await net.get(`/transactions/${id}`)).transactions[0].assessed_custom_fees?.map(({ amount }) => amount);
      };
      expect((await charged({ payer: collector })) ?? []).to.eql([]);
      expect(await charged()).to.eql([40, 60]);
      // A message to a topic with custom fees costs $0.05, and one HBAR is worth 12 cents.
      expect(net.chain.records().at(-1).payerDebitTinybars).to.equal((5n * HBAR) / 12n);
    });
  });

  it('draws random numbers and bytes', async () => {
    const draw = async (range) => (await new sdk.PrngTransaction({ range }).execute(net.client)).getRecord(net.client);
    const [first, second] = [await draw(), await draw()];
    expect(first.prngBytes).to.have.length(48).and.not.eql(second.prngBytes);
    for (let count = 0; count < 5; count++) expect((await draw(3)).prngNumber).to.be.oneOf([0, 1, 2]);
    expect((await draw(1)).prngNumber).to.equal(0);
    expect(await net.sendBody({ utilPrng: { range: -1 } })).to.equal('precheck INVALID_PRNG_RANGE');
  });

  it('names the feature when it refuses node administration or hooks', async () => {
    for (const [transaction, path] of [
      [new sdk.NodeDeleteTransaction({ nodeId: 0 }), 'AddressBookService/deleteNode'],
      [new sdk.FreezeTransaction({ freezeType: sdk.FreezeType.FreezeAbort }), 'FreezeService/freeze'],
    ]) {
      const { message } = await rejection(transaction.setMaxAttempts(1).execute(net.client));
      expect(message).to.include(`${path}: the devnet does not support node administration`);
    }
    const hooked = { accountID: accountId('0.0.1002'), amount: -1, preTxAllowanceHook: { hookId: 1 } };
    const credit = { accountID: accountId(net.operator), amount: 1 };
    for (const body of [
      { cryptoTransfer: { transfers: { accountAmounts: [hooked, credit] } } },
      { cryptoUpdateAccount: { accountIDToUpdate: accountId(net.operator), hookIdsToDelete: [1] } },
      { cryptoCreateAccount: { key: wire(other), hookCreationDetails: [{ hookId: 1 }] } },
    ]) {
      expect(await net.sendBody(body), Object.keys(body)[0]).to.equal('precheck HOOKS_NOT_ENABLED');
    }
  });
});
