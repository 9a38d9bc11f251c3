import { setTimeout as sleep } from 'node:timers/promises';
import { proto } from '@hiero-ledger/proto';
import { expect } from 'chai';
import { startRedis } from '../../support/redis.js';
import { HBAR } from '../../support/wallet.js';
import { send, TRANSFER } from '../bad-luck/scenarios.js';
import {
  fromNewAccount,
  FUTURE_STATUS,
  REJECTED,
  sendPathScenarios,
  UNAVAILABLE,
  untilPoolIsEmpty,
  watchStrikes,
} from './helpers.js';

const STATUSES = [...Object.keys(proto.ResponseCodeEnum), String(FUTURE_STATUS)];

/** These follow from the signed bytes, so no retry can help. */
const ABOUT_THE_BYTES = [
  'INSUFFICIENT_GAS',
  'INVALID_ETHEREUM_TRANSACTION',
  'INVALID_SOLIDITY_ADDRESS',
  'MAX_GAS_LIMIT_EXCEEDED',
  'TRANSACTION_OVERSIZE',
  'WRONG_CHAIN_ID',
];
/** At precheck, these are about the payer's balance, key or clock. */
const ABOUT_THE_PAYER = [
  'INSUFFICIENT_PAYER_BALANCE',
  'INVALID_SIGNATURE',
  'INVALID_TRANSACTION_START',
  'PAYER_ACCOUNT_DELETED',
  'PAYER_ACCOUNT_NOT_FOUND',
  'TRANSACTION_EXPIRED',
];
/** A receipt with one of these always means that the nonce was used. */
const ONLY_FROM_EXECUTION = ['CONTRACT_EXECUTION_EXCEPTION', 'CONTRACT_REVERT_EXECUTED', 'SUCCESS'];
/** Hedera decides these before the EVM starts, so they never come with a used nonce. */
const NEVER_FROM_EXECUTION = [
  'CONSENSUS_GAS_EXHAUSTED',
  'DUPLICATE_TRANSACTION',
  'INVALID_ETHEREUM_TRANSACTION',
  'MAX_GAS_LIMIT_EXCEEDED',
  'THROTTLED_AT_CONSENSUS',
  'TRANSACTION_OVERSIZE',
  'WRONG_CHAIN_ID',
  'WRONG_NONCE',
];

const except = (excluded) => STATUSES.filter((status) => !excluded.includes(status));
const codeOf = (status) => proto.ResponseCodeEnum[status] ?? FUTURE_STATUS;

/** A scenario with one transfer for each status, each from its own sender. */
function forStatuses(statuses, run) {
  let transfers;
  return {
    nodes: 3,
    store: startRedis,
    // Hundreds of holds are open at once, and the budget must not be what refuses a transaction.
    settings: { HBAR_RATE_LIMIT_TINYBAR: String(1000n * HBAR) },
    prepare({ chain }) {
      transfers = statuses.map((status) => ({ status, ...fromNewAccount(chain, TRANSFER) }));
    },
    async run(scene) {
      const struckSenders = await watchStrikes(scene);
      const struckStatuses = () => {
        const senders = struckSenders();
        return transfers.filter(({ sender }) => senders.includes(sender.address)).map(({ status }) => status);
      };
      await run(scene, { transfers, struckStatuses });
    },
  };
}

/** Returns, by status, the outcome of each transfer that has not both been answered with its hash and used its nonce. */
async function lossesOf({ relay, hasRun }, transfers, pendingAnswers) {
  const answers = await Promise.all(pendingAnswers);
  await untilPoolIsEmpty(relay);
  const losses = {};
  for (const [index, transfer] of transfers.entries()) {
    const error = answers[index].error ?? (await relay.send('eth_getTransactionReceipt', transfer.hash)).error;
    const ran = hasRun(transfer);
    const reason = error?.data?.hederaStatus ?? error?.message;
    if (error || !ran) losses[transfer.status] = { ran, code: error?.code, reason };
  }
  return losses;
}

const lostWith = (code, statuses) =>
  Object.fromEntries(statuses.map((status) => [status, { ran: false, code, reason: status }]));

/** Waits until a node has received the transfer, and returns that node and its precheck status. */
async function firstSubmissionOf(nodes, { status, hash }) {
  const deadline = performance.now() + 30_000;
  while (performance.now() < deadline) {
    for (const node of nodes) {
      const submission = node.submissions().find(({ ethereumHash }) => ethereumHash === hash);
      if (submission) return { node, precheck: submission.precheck };
    }
    await sleep(2);
  }
  expect.fail(`No node got the transaction for ${status}`);
}

/** Sends each transfer once a node has the previous one, so that a slow machine is not overrun. */
async function sendWithReceipts({ chain, nodes, relay }, transfers, { ran }) {
  const answers = [];
  for (const transfer of transfers) {
    chain.failAtConsensus(codeOf(transfer.status), 1, { ethereumHash: transfer.hash, ran });
    answers.push(send(relay, transfer));
    await firstSubmissionOf(nodes, transfer);
  }
  return answers;
}

/** Lists the transfers whose records at consensus differ from `expectedOf(status)`. */
function unexpectedRecords({ chain }, transfers, expectedOf) {
  const records = chain.records();
  return transfers.flatMap(({ status, hash }) => {
    const actual = records.filter(({ ethereumHash }) => ethereumHash === hash).map((record) => record.status);
    return actual.join() === expectedOf(status).join() ? [] : `${status}: ${actual.join(', ')}`;
  });
}

sendPathScenarios("the send path: every status of Hedera's, and one that it lacks", {
  'loses a transaction to a precheck status from one of three nodes only for its bytes or the payer': forStatuses(
    STATUSES,
    async (scene, { transfers, struckStatuses }) => {
      const { nodes, relay } = scene;
      const refuse = (node, { status, hash }) =>
        node.inject({ precheck: codeOf(status), ethereumHash: hash, count: Infinity });

      // The relay avoids a node that refuses, so the faulty node is whichever gets the transaction first. All three are
      // prepared to refuse, and two are cleared before the retry can arrive. OK and DUPLICATE_TRANSACTION make the node
      // claim a transaction that it does not have, and UNKNOWN leaves that open.
      const faults = [];
      const answers = [];
      for (const transfer of transfers) {
        for (const node of nodes) refuse(node, transfer);
        answers.push(send(relay, transfer));
        const { node: faulty, precheck } = await firstSubmissionOf(nodes, transfer);
        expect(precheck).to.equal(transfer.status);
        faults.push({ node: faulty, transfer });
        for (const node of nodes) node.clearFaults();
        for (const fault of faults) refuse(fault.node, fault.transfer);
      }

      expect(await lossesOf(scene, transfers, answers)).to.eql({
        ...lostWith(REJECTED, ABOUT_THE_BYTES),
        ...lostWith(UNAVAILABLE, ABOUT_THE_PAYER),
      });
      expect(struckStatuses(), 'statuses that gave a strike').to.eql([]);
    },
  ),

  // OK, UNKNOWN, BUSY and RECEIPT_NOT_FOUND look like "no receipt yet", and DUPLICATE_TRANSACTION looks like the record
  // of a copy. The relay must find out by other means that these transactions have not run.
  'loses a transaction to a receipt with an unused nonce only for its bytes': forStatuses(
    except(ONLY_FROM_EXECUTION),
    async (scene, { transfers, struckStatuses }) => {
      const answers = await sendWithReceipts(scene, transfers, { ran: false });
      expect(await lossesOf(scene, transfers, answers)).to.eql(lostWith(REJECTED, ABOUT_THE_BYTES));
      expect(struckStatuses(), 'statuses that gave a strike').to.have.members(ABOUT_THE_BYTES);
      const expectedOf = (status) => (ABOUT_THE_BYTES.includes(status) ? [status] : [status, 'SUCCESS']);
      expect(unexpectedRecords(scene, transfers, expectedOf)).to.eql([]);
    },
  ),

  'neither rejects nor resends a transaction whose receipt comes with a used nonce': forStatuses(
    except(NEVER_FROM_EXECUTION),
    async (scene, { transfers, struckStatuses }) => {
      const answers = await sendWithReceipts(scene, transfers, { ran: true });
      expect(await lossesOf(scene, transfers, answers)).to.eql({});
      expect(struckStatuses(), 'statuses that gave a strike').to.eql([]);
      expect(unexpectedRecords(scene, transfers, (status) => [status])).to.eql([]);
    },
  ),
});
