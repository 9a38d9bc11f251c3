import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { startNode } from '../../dev/node.js';
import { until } from '../../support/until.js';
import { mirrorId } from '../harness.js';

describe('development node: topics and batches in a state file and on a fork', () => {
  const folder = mkdtempSync(join(tmpdir(), 'topics-'));
  const stateFile = join(folder, 'chain.jsonl');
  const opened = [];
  let topicId, batchPath, batchJson;

  async function open(options) {
    const node = await startNode(options);
    const key = sdk.PrivateKey.fromStringDer(node.operator.privateKey);
    const client = sdk.Client.forNetwork(node.network, { scheduleNetworkUpdate: false })
      .setMirrorNetwork(Object.keys(node.network))
      .setOperator(node.operator.accountId, key);
    const get = async (path) => (await fetch(`${node.mirrorUrl}/api/v1${path}`)).json();
    const receiptOf = async (transaction) => (await transaction.execute(client)).getReceipt(client);
    opened.push(client, node);
    return { node, client, key, get, receiptOf };
  }
  const closeAll = () => Promise.all(opened.splice(0).map((each) => each.close()));
  const message = (text) => new sdk.TopicMessageSubmitTransaction({ topicId, message: text });
  const textsOn = async ({ get }) =>
    (await get(`/topics/${topicId}/messages?encoding=utf-8`)).messages.map((json) => json.message);

  before(async () => {
    const { client, key, get, receiptOf } = await open({ stateFile });
    ({ topicId } = await receiptOf(new sdk.TopicCreateTransaction()));
    const batch = new sdk.BatchTransaction().addInnerTransaction(await message('old').batchify(client, key.publicKey));
    await receiptOf(batch);
    batchPath = `/transactions/${mirrorId(batch.transactionId)}`;
    batchJson = await get(batchPath);
    await closeAll();
  });
  after(async () => {
    await closeAll();
    rmSync(folder, { recursive: true });
  });

  it('continues a topic after a restart, and on a fork of that chain', async () => {
    const restarted = await open({ stateFile });
    expect(batchJson.transactions).to.have.length(2);
    expect(await restarted.get(batchPath)).to.eql(batchJson);
    await restarted.receiptOf(message('restarted'));

    const fork = await open({ fork: restarted.node.mirrorUrl });
    const received = [];
    const query = new sdk.TopicMessageQuery({ topicId, startTime: 0, limit: 1, completionHandler: () => undefined });
    query.subscribe(fork.client, null, ({ contents }) => received.push(String(Buffer.from(contents))));
    expect((await fork.receiptOf(message('forked'))).topicSequenceNumber.toNumber()).to.equal(3);
    await until(() => received.length > 0);
    expect(received).to.eql(['forked']);
    expect(await textsOn(fork)).to.eql(['old', 'restarted', 'forked']);
    expect(await textsOn(restarted)).to.eql(['old', 'restarted']);
    expect(await fork.get(`/topics/${topicId}/messages/1`)).to.include({ sequence_number: 1 });
  });
});
