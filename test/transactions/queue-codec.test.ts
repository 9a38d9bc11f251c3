import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { emptyQueue } from '../../src/transactions/pool/queue.js';
import { decodeQueue, encodeQueue } from '../../src/transactions/store/queue-codec.js';

const [NODE, OTHER_NODE] = ['0.0.3', '0.0.4'];
const ID = '0.0.1001-1700000000-000000001';
const AT_MS = 1_700_000_005_000;
/** Above 2^53, where a JSON number would lose precision. */
const LARGE = 2n ** 64n + 1n;

const TERMS = {
  transactionId: ID,
  operation: 'FileAppendTransaction',
  slice: [5000, 10_000],
  maxFeeTinybars: 100_001n,
  allowanceTinybars: LARGE,
  holdId: ID,
  holdTinybars: 1_900_313n,
  laterTinybars: 7n,
  follower: false,
  feeRaised: false,
};
const UNSENT = { ...TERMS, node: NODE, preparedAtMs: AT_MS };
const UNANSWERED = {
  ...TERMS,
  nodes: [NODE],
  sentAtMs: AT_MS,
  accepted: false,
  overtaken: false,
  noFurtherNode: false,
};
const FLAGGED = {
  ...UNANSWERED,
  follower: true,
  feeRaised: true,
  accepted: true,
  overtaken: true,
  noFurtherNode: true,
  leftTinybars: 0n,
};

const ENTRY = {
  hash: `0x${'ab'.repeat(32)}`,
  nonce: 3,
  bytes: 110,
  offerWeibars: LARGE,
  senderCostTinybars: 1n,
  sponsoredTinybars: 2n,
  feeTinybars: 3n,
  planIds: ['plan'],
  basic: true,
  admittedAtMs: AT_MS,
  answerAtMs: AT_MS + 8000,
  revision: 4,
};

const queueWith = (members) => ({ ...emptyQueue('queue'), entries: [{ ...ENTRY, ...members }] });
const storedEntryOf = (members) => JSON.parse(encodeQueue(queueWith(members))).entries[0];

/** Removes members that are undefined, because chai tells those from absent members. */
function defined(value) {
  if (Array.isArray(value)) return value.map(defined);
  if (typeof value !== 'object') return value;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(members.map(([name, member]) => [name, defined(member)]));
}

function expectRoundTrip(queue) {
  const text = encodeQueue(queue);
  expect(defined(decodeQueue(text))).to.eql(queue);
  expect(encodeQueue(decodeQueue(text))).to.equal(text);
}

describe('the codec of a stored queue', () => {
  describe('restores what it stored', () => {
    const submissions = {
      prepared: { ...UNSENT, phase: 'prepared' },
      'prepared, as a follower': { ...UNSENT, phase: 'prepared', follower: true },
      'awaiting budget': { ...UNSENT, phase: 'awaiting budget' },
      held: { ...UNSENT, phase: 'held' },
      'sent, without an answer': { ...UNANSWERED, phase: 'sent' },
      'sent, with every flag': { ...FLAGGED, phase: 'sent', nodes: [NODE, OTHER_NODE] },
      'resending, to the same node': { ...UNANSWERED, phase: 'resending', node: NODE },
      'resending, to another node': { ...FLAGGED, phase: 'resending', node: OTHER_NODE },
      verifying: { ...FLAGGED, phase: 'verifying', status: 'WRONG_NONCE' },
    };
    for (const [name, submission] of Object.entries(submissions))
      it(`for a submission that is ${name}`, () => expectRoundTrip(queueWith({ submission })));

    it('for a queue with every optional member', () => {
      const upload = { fileId: '0.0.2000', payer: '0.0.1001', length: 5000 };
      const retry = {
        atMs: AT_MS,
        failure: { code: -32606, message: 'refused', hederaStatus: 'BUSY', data: { neededTinybars: '5' } },
        nodes: [NODE],
        freeAttempts: 1,
        paidAttempts: 2,
        throttled: { attempts: 3, sinceMs: AT_MS },
        feeRaises: 4,
        minFeeTinybars: LARGE,
        gasUnderpaid: true,
        refusals: [{ node: NODE, status: 'WAITING_FOR_LEDGER_ID' }],
      };
      expectRoundTrip({
        ...queueWith({ awaitsHold: true, retry, upload: { ...upload, hold: { id: ID, usedTinybars: LARGE } } }),
        owner: 'replica',
        deletions: [{ ...ENTRY, upload, submission: submissions.held }],
        dropped: 'a reason',
        maxFollowers: 0,
        unmirrored: [{ nonce: 2, senderCostTinybars: LARGE }],
      });
    });
  });

  describe('with the previous release, which stores no phase', () => {
    const STORED_TERMS = {
      transactionId: ID,
      operation: 'EthereumTransaction',
      maxFeeTinybars: '100001',
      allowanceTinybars: '0',
      holdId: ID,
      holdTinybars: '111113',
      laterTinybars: '0',
      sentAtMs: AT_MS,
    };
    function decodeSubmission(members) {
      const entry = { ...storedEntryOf({}), submission: { ...STORED_TERMS, ...members } };
      return decodeQueue(JSON.stringify({ ...emptyQueue('queue'), entries: [entry] })).entries[0].submission;
    }

    // That release keeps `waiting: false` for the rest of a submission's life.
    const shapes = [
      [
        { nodes: [], nextNode: NODE },
        { phase: 'prepared', node: NODE, preparedAtMs: AT_MS, follower: false },
      ],
      [
        { nodes: [], nextNode: NODE, follower: true },
        { phase: 'prepared', follower: true },
      ],
      [
        { nodes: [], nextNode: NODE, waiting: true },
        { phase: 'awaiting budget', node: NODE },
      ],
      [
        { nodes: [], nextNode: NODE, waiting: false },
        { phase: 'held', node: NODE },
      ],
      [{ nodes: [NODE] }, { phase: 'sent', nodes: [NODE], accepted: false, sentAtMs: AT_MS }],
      [
        { nodes: [NODE], waiting: false, accepted: true, leftTinybars: '9' },
        { phase: 'sent', accepted: true, leftTinybars: 9n },
      ],
      [
        { nodes: [NODE], overtaken: true, noFurtherNode: true },
        { phase: 'sent', overtaken: true, noFurtherNode: true },
      ],
      [
        { nodes: [NODE], nextNode: NODE },
        { phase: 'resending', nodes: [NODE], node: NODE },
      ],
      [
        { nodes: [NODE], nextNode: OTHER_NODE, waiting: false },
        { phase: 'resending', nodes: [NODE], node: OTHER_NODE },
      ],
      [
        { nodes: [NODE], waiting: false, status: 'WRONG_NONCE' },
        { phase: 'verifying', status: 'WRONG_NONCE' },
      ],
    ];
    for (const [stored, expected] of shapes) {
      it(`reads ${JSON.stringify(stored)} as ${expected.phase}`, () => {
        expect(decodeSubmission(stored)).to.deep.include(expected);
      });
    }

    it('leaves out false flags, which that release would take for set', () => {
      const { submission } = storedEntryOf({ submission: { ...UNANSWERED, phase: 'sent' } });
      expect(submission).not.to.have.any.keys('phase', 'follower', 'accepted', 'overtaken', 'noFurtherNode', 'waiting');
    });

    describe('in the queues that it really wrote', () => {
      const { keys } = JSON.parse(
        readFileSync(new URL('../storage/v1-every-phase/redis.json', import.meta.url), 'utf8'),
      );
      const queues = Object.entries(keys).flatMap(([key, { value }]) =>
        key.includes('{pool}:sender:') ? value.text : [],
      );

      it('finds every phase', () => {
        const entries = queues.flatMap((queue) => decodeQueue(JSON.stringify(queue)).entries);
        const phases = new Set(entries.flatMap(({ submission }) => submission?.phase ?? []));
        expect([...phases]).to.have.members(['prepared', 'awaiting budget', 'held', 'sent', 'resending', 'verifying']);
      });

      it('writes back every member, except for `waiting` once a node may have the transaction', () => {
        for (const queue of structuredClone(queues)) {
          const rewritten = JSON.parse(encodeQueue(decodeQueue(JSON.stringify(queue))));
          for (const { submission } of queue.entries) if (submission?.nodes.length > 0) delete submission.waiting;
          expect(rewritten).to.eql(queue);
        }
      });
    });
  });
});
