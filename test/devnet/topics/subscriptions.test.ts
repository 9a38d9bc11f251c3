import { Client as GrpcClient, credentials, status as grpcStatus } from '@grpc/grpc-js';
import { com } from '@hiero-ledger/proto';
import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { startNode } from '../../dev/node.js';
import { until } from '../../support/until.js';

const { ConsensusTopicQuery, ConsensusTopicResponse } = com.hedera.mirror.api.proto;
const METHOD = '/com.hedera.mirror.api.proto.ConsensusService/subscribeTopic';

describe('devnet: subscriptions to a topic', () => {
  let node, client, grpc, topicId;
  const calls = [];

  before(async () => {
    node = await startNode();
    const [address] = Object.keys(node.network);
    client = sdk.Client.forNetwork(node.network, { scheduleNetworkUpdate: false })
      .setMirrorNetwork([address])
      .setOperator(node.operator.accountId, sdk.PrivateKey.fromStringDer(node.operator.privateKey));
    grpc = new GrpcClient(address, credentials.createInsecure());
  });
  beforeEach(async () => {
    ({ topicId } = await (await new sdk.TopicCreateTransaction().execute(client)).getReceipt(client));
  });
  afterEach(() => calls.splice(0).forEach((call) => call.cancel()));
  after(async () => {
    grpc.close();
    client.close();
    await node.close();
  });

  const send = (message) => new sdk.TopicMessageSubmitTransaction({ topicId, message }).execute(client);
  const timeOf = async (response) => (await response.getRecord(client)).consensusTimestamp._toProtobuf();

  /** Opens a subscription. `texts` fills with the messages as they arrive, and `ended` resolves to the gRPC status. */
  function subscribe(fields) {
    const query = { topicID: topicId._toProtobuf(), ...fields };
    const encode = (value) => Buffer.from(ConsensusTopicQuery.encode(value).finish());
    const call = grpc.makeServerStreamRequest(METHOD, encode, (bytes) => ConsensusTopicResponse.decode(bytes), query);
    const texts = [];
    call.on('data', ({ sequenceNumber, message }) => texts.push(`${sequenceNumber} ${message}`));
    const ended = new Promise((resolve) => call.on('error', resolve).on('end', () => resolve({ code: grpcStatus.OK })));
    calls.push(call);
    return { call, texts, ended };
  }

  it('gives the SDK the messages that are sent right after it subscribes, but no earlier one', async () => {
    await send('earlier');
    const received = [];
    const query = new sdk.TopicMessageQuery({ topicId, completionHandler: () => undefined });
    const subscription = query.subscribe(client, null, ({ contents }) => received.push(String(Buffer.from(contents))));
    await send('first');
    await send('x'.repeat(3000));
    await until(() => received.length >= 2);
    subscription.unsubscribe();
    expect(received).to.eql(['first', 'x'.repeat(3000)]);
  });

  it('holds a new message back, so that its sender can get the receipt first', async () => {
    await send('earlier');
    const { texts } = subscribe({ consensusStartTime: {} });
    await until(() => texts.length === 1);
    const sentAt = Date.now();
    await send('new');
    await until(() => texts.length === 2);
    expect(Date.now() - sentAt).to.be.at.least(200);
  });

  it('keeps to the start time, the end time and the limit', async () => {
    const times = [];
    for (const text of ['a', 'b', 'c']) times.push(await timeOf(await send(text)));
    const now = sdk.Timestamp.fromDate(new Date(Date.now() + 100))._toProtobuf();
    for (const [fields, expected] of [
      [{ consensusStartTime: {}, limit: 2 }, ['1 a', '2 b']],
      [{ consensusStartTime: times[1], consensusEndTime: times[2] }, ['2 b']],
      [{ consensusStartTime: times[1], consensusEndTime: now }, ['2 b', '3 c']],
    ]) {
      const { texts, ended } = subscribe(fields);
      expect(await ended).to.include({ code: grpcStatus.OK });
      expect(texts).to.eql(expected);
    }
  });

  it('refuses a request that makes no sense', async () => {
    const invalid = (details) => ({ code: grpcStatus.INVALID_ARGUMENT, details });
    for (const [fields, error] of [
      [{ topicID: undefined }, invalid('The request must have a topic id')],
      [{ topicID: { topicNum: 1001 } }, invalid('Not a valid topic')],
      [{ topicID: { topicNum: 999_999 } }, { code: grpcStatus.NOT_FOUND, details: 'Topic 0.0.999999 does not exist' }],
      [{ consensusStartTime: { seconds: 2 ** 33 } }, invalid('Start time must be before the current time')],
      [{ consensusEndTime: { seconds: 1 } }, invalid('End time must be after start time')],
    ]) {
      expect(await subscribe(fields).ended).to.include(error);
    }
  });

  it('continues with the new messages after the chain is reverted', async () => {
    await send('kept');
    const snapshot = await node.call('evm_snapshot');
    const { texts } = subscribe({ consensusStartTime: {} });
    await send('removed');
    await send('removed too');
    await until(() => texts.length === 3);
    await node.call('evm_revert', snapshot);
    await send('new');
    await until(() => texts.length === 4);
    expect(texts).to.eql(['1 kept', '2 removed', '3 removed too', '2 new']);
  });

  it('loses nothing for a client that reads slowly', async () => {
    const { call, texts, ended } = subscribe({ consensusStartTime: {}, limit: 100 });
    call.pause();
    // 100 KB is more than the buffers of both ends and the HTTP/2 window hold, so the server has to wait.
    for (let count = 0; count < 5; count++) await send('x'.repeat(20 * 1024));
    call.resume();
    await ended;
    expect(texts.map((text) => parseInt(text))).to.eql(Array.from({ length: 100 }, (_, index) => index + 1));
  });

  it('limits the number of open subscriptions, and frees the place of one that is cancelled', async () => {
    await send('a');
    const open = Array.from({ length: 1000 }, () => subscribe({ consensusStartTime: {} }));
    await until(() => open.every(({ texts }) => texts.length > 0));
    expect(await subscribe({}).ended).to.include({
      code: grpcStatus.RESOURCE_EXHAUSTED,
      details: 'The devnet serves at most 1000 topic subscriptions at once',
    });
    open[0].call.cancel();
    await until(async () => (await subscribe({ consensusStartTime: {}, limit: 1 }).ended).code === grpcStatus.OK);
  });
});
