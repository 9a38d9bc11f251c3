import { expect } from 'chai';
import { transition } from '../../../src/transactions/pool/transition.js';
import { decodeQueue, encodeQueue } from '../../../src/transactions/store/queue-codec.js';
import { A, B, C, entry, hashOf, idOf, NOW, outcomeOf, OWNER, queueOf, retryOf } from './builders.js';
import { submitted, terms, WAITING } from './builders.js';

const id = idOf(0);
const hash = hashOf(0);
const NO_ROOM = { code: -32606, message: 'HBAR Rate limit exceeded' };
const LARGE = { bytes: 24_000 };
const FILE = { upload: { fileId: '0.0.5000', payer: '0.0.1001', length: 100 } };

const answered = (result, members) => ({ type: 'answered', id, node: A, nodeCount: 5, result, ...members });
const precheck = (status, members) => answered({ status }, members);
const feeRefusal = (requiredFeeTinybars) => answered({ status: 'INSUFFICIENT_TX_FEE', requiredFeeTinybars });
const receipt = (status) => ({ type: 'receipt', id, receipt: { status } });
const didNotRun = (accountNonce, precheckError) => ({ type: 'did not run', id, accountNonce, precheckError });
const verifying = (status, entryMembers) => submitted(0, 'verifying', { status }, entryMembers);
const refusedBy = (status, ...nodes) => ({ retry: retryOf({ refusals: nodes.map((node) => ({ node, status })) }) });

/** Each row has a name, the entry before, the event, and the expected members of `outcomeOf`. */
const TABLES = {
  'a hold': [
    ['stores the id first', entry(0), { type: 'prepared', hash, terms: terms(), node: A }, { state: 'prepared' }],
    [
      'waits while other holds are in the way',
      submitted(0, 'prepared'),
      { type: 'not held', id, failure: NO_ROOM, final: false },
      { state: 'awaiting budget', released: false },
    ],
    ['is granted after a wait', submitted(0, 'awaiting budget'), { type: 'held', id }, { state: 'held' }],
    [
      'drops a transaction whose budget is spent',
      submitted(0, 'prepared'),
      { type: 'not held', id, failure: NO_ROOM, final: true },
      { state: 'dropped', reason: NO_ROOM.message },
    ],
    [
      'refuses a caller that has waited long enough',
      submitted(0, 'awaiting budget', {}, { awaitsHold: true }),
      { type: 'not held', id, failure: NO_ROOM, final: false, waitedOut: true },
      { state: 'dropped' },
    ],
    [
      'keeps a transaction whose hash was returned',
      submitted(0, 'awaiting budget'),
      { type: 'not held', id, failure: NO_ROOM, final: false, waitedOut: true },
      { state: 'queued' },
    ],
    [
      'never drops a follower',
      submitted(0, 'prepared', { follower: true }),
      { type: 'not held', id, failure: NO_ROOM, final: true },
      { state: 'queued' },
    ],
    [
      'cancels only the resend',
      submitted(0, 'resending'),
      { type: 'not held', id, failure: NO_ROOM, final: true },
      { state: 'sent', nodes: [A], released: false },
    ],
    [
      'is released when the id is too old to send',
      submitted(0, 'held'),
      { type: 'not sent', id },
      { state: 'queued', released: true },
    ],
  ],

  'a raised fee': [
    [
      'falls back to the usual fee when the budget has no room',
      submitted(0, 'prepared', { feeRaised: true }, { retry: retryOf({ feeRaises: 1, minFeeTinybars: 9000n }) }),
      { type: 'not held', id, failure: NO_ROOM, final: true },
      { state: 'queued', minFeeTinybars: undefined },
    ],
    [
      'is believed after three refusals',
      submitted(0, 'prepared', { feeRaised: true }, { retry: retryOf({ feeRaises: 3, minFeeTinybars: 9000n }) }),
      { type: 'not held', id, failure: NO_ROOM, final: true },
      { state: 'dropped' },
    ],
    [
      'follows a stated fee however often it rises',
      submitted(0, 'prepared', {}, { retry: retryOf({ feeRaises: 4 }) }),
      feeRefusal(9000n),
      { state: 'queued', minFeeTinybars: 10_800n },
    ],
    [
      'is not doubled for ever',
      submitted(0, 'prepared', {}, { retry: retryOf({ feeRaises: 4 }) }),
      feeRefusal(0n),
      { state: 'queued', minFeeTinybars: undefined },
    ],
  ],

  'a precheck': [
    ['OK', submitted(0, 'prepared'), precheck('OK'), { state: 'sent', nodes: [A], released: false }],
    ['DUPLICATE_TRANSACTION', submitted(0, 'held'), precheck('DUPLICATE_TRANSACTION'), { state: 'sent' }],
    [
      'no answer may be a delivery',
      submitted(0, 'prepared'),
      answered('no answer'),
      { state: 'sent', released: false },
    ],
    ['UNKNOWN may be a delivery', submitted(0, 'prepared'), precheck('UNKNOWN'), { state: 'sent', released: false }],
    [
      'no connection is no delivery',
      submitted(0, 'prepared', {}, WAITING),
      answered('not delivered'),
      { state: 'queued', released: true },
    ],
    ['OK to a resend', submitted(0, 'resending'), precheck('OK', { node: B }), { state: 'sent', nodes: [A, B] }],
    [
      'a refused resend keeps the id alive',
      submitted(0, 'resending'),
      precheck('WRONG_CHAIN_ID', { node: B }),
      { state: 'sent', nodes: [A], released: false },
    ],
    ['a late answer of another node', submitted(0, 'resending'), precheck('BUSY'), { state: 'resending' }],
    [
      'invalid bytes',
      submitted(0, 'prepared'),
      precheck('WRONG_CHAIN_ID'),
      { state: 'dropped', reason: 'transaction rejected: WRONG_CHAIN_ID', strikes: 0 },
    ],
    [
      "the same status for a file step, which is not the sender's",
      submitted(0, 'prepared', { operation: 'FileAppendTransaction' }),
      precheck('TRANSACTION_OVERSIZE'),
      { state: 'queued' },
    ],
    [
      'BUSY from the only node',
      submitted(0, 'prepared', {}, WAITING),
      precheck('BUSY', { nodeCount: 1 }),
      { state: 'queued', retryInMs: 50, released: true },
    ],
    [
      'PLATFORM_NOT_ACTIVE for a long time',
      submitted(0, 'prepared', {}, { retry: retryOf({ freeAttempts: 40 }) }),
      precheck('PLATFORM_NOT_ACTIVE'),
      { state: 'queued', retryInMs: 3000 },
    ],
    [
      'an empty payer, while the caller waits',
      submitted(0, 'prepared', {}, WAITING),
      precheck('INSUFFICIENT_PAYER_BALANCE'),
      {
        state: 'dropped',
        reason: 'relay unavailable: the network refuses its operator with INSUFFICIENT_PAYER_BALANCE',
      },
    ],
    [
      'an empty payer, after the hash was returned',
      submitted(0, 'prepared'),
      precheck('INSUFFICIENT_PAYER_BALANCE'),
      { state: 'queued' },
    ],
    [
      'a required fee',
      submitted(0, 'prepared', {}, WAITING),
      feeRefusal(9000n),
      { state: 'queued', minFeeTinybars: 10_800n },
    ],
    [
      'a fee that is too low, without the required fee',
      submitted(0, 'prepared'),
      feeRefusal(0n),
      { state: 'queued', minFeeTinybars: 1800n },
    ],
    [
      'a fee that no congestion explains',
      submitted(0, 'prepared'),
      feeRefusal(10n ** 9n),
      { state: 'queued', minFeeTinybars: undefined },
    ],
    [
      'an unknown status from two nodes',
      submitted(0, 'prepared', {}, { ...WAITING, ...refusedBy('STATUS_9999', B) }),
      precheck('STATUS_9999'),
      { state: 'queued' },
    ],
    [
      'an unknown status from one node again and again',
      submitted(0, 'prepared', {}, { ...WAITING, ...refusedBy('STATUS_9999', A, B) }),
      precheck('STATUS_9999'),
      { state: 'queued' },
    ],
    [
      'three nodes with different statuses',
      submitted(0, 'prepared', {}, { ...WAITING, ...refusedBy('FAIL_INVALID', B, C) }),
      precheck('STATUS_9999'),
      { state: 'queued' },
    ],
    [
      'an unknown status from three nodes',
      submitted(0, 'prepared', {}, { ...WAITING, ...refusedBy('STATUS_9999', B, C) }),
      precheck('STATUS_9999'),
      { state: 'dropped', reason: 'transaction rejected: STATUS_9999', strikes: 0 },
    ],
    [
      'the same after the hash was returned',
      submitted(0, 'prepared', {}, refusedBy('STATUS_9999', B, C)),
      precheck('STATUS_9999'),
      { state: 'queued' },
    ],
    [
      'every node is starting',
      submitted(0, 'prepared', {}, WAITING),
      precheck('WAITING_FOR_LEDGER_ID', { nodeCount: 1 }),
      { state: 'dropped', reason: 'consensus node unavailable: WAITING_FOR_LEDGER_ID' },
    ],
  ],

  'a receipt': [
    ['SUCCESS', submitted(0, 'sent'), receipt('SUCCESS'), { state: 'executed', nextNonce: 1 }],
    ['a revert', submitted(0, 'sent'), receipt('CONTRACT_REVERT_EXECUTED'), { state: 'executed', nextNonce: 1 }],
    [
      'INSUFFICIENT_GAS, which can come before the EVM',
      submitted(0, 'sent'),
      receipt('INSUFFICIENT_GAS'),
      { state: 'verifying', nextNonce: 0 },
    ],
    ['an unknown status', submitted(0, 'sent'), receipt('STATUS_9999'), { state: 'verifying' }],
    ['invalid bytes', submitted(0, 'sent'), receipt('WRONG_CHAIN_ID'), { state: 'dropped', strikes: 1 }],
    ['WRONG_NONCE', submitted(0, 'sent'), receipt('WRONG_NONCE'), { state: 'verifying' }],
    [
      'WRONG_NONCE for a follower',
      submitted(0, 'sent', { follower: true }),
      receipt('WRONG_NONCE'),
      { state: 'queued', retryInMs: undefined },
    ],
    [
      'a throttle',
      submitted(0, 'sent'),
      receipt('CONSENSUS_GAS_EXHAUSTED'),
      { state: 'queued', retryInMs: 1000, strikes: 0 },
    ],
    [
      'a throttle for the ninth time',
      submitted(0, 'sent', {}, { retry: retryOf({ throttled: { attempts: 8, sinceMs: NOW - 100_000 } }) }),
      receipt('THROTTLED_AT_CONSENSUS'),
      { state: 'queued', retryInMs: 16_000 },
    ],
    [
      'a throttle after two minutes',
      submitted(0, 'sent', {}, { retry: retryOf({ throttled: { attempts: 9, sinceMs: NOW - 116_000 } }) }),
      receipt('THROTTLED_AT_CONSENSUS'),
      { state: 'dropped', strikes: 0 },
    ],
    [
      "a large transaction's third throttle",
      submitted(0, 'sent', {}, { ...LARGE, retry: retryOf({ paidAttempts: 2 }) }),
      receipt('THROTTLED_AT_CONSENSUS'),
      { state: 'dropped', strikes: 0 },
    ],
    [
      'a file that was created',
      submitted(0, 'sent', { operation: 'FileCreateTransaction', slice: [0, 100] }),
      receipt('SUCCESS'),
      { state: 'queued', hasFile: true, nextNonce: 0 },
    ],
    [
      'a file that is gone',
      submitted(0, 'sent', { operation: 'FileAppendTransaction' }, FILE),
      receipt('FILE_DELETED'),
      { state: 'queued', hasFile: false },
    ],
  ],

  'no receipt': [
    ['a resend', submitted(0, 'sent'), { type: 'resent', id, node: B }, { state: 'resending' }],
    [
      'a resend that comes after the receipt',
      verifying('FAIL_INVALID'),
      { type: 'resent', id, node: B },
      { state: 'verifying' },
    ],
    ['an id that has expired', submitted(0, 'sent'), { type: 'expired', id }, { state: 'queued', released: false }],
    [
      'an outcome that never shows',
      submitted(0, 'sent'),
      { type: 'timed out', id },
      { state: 'dropped', reason: 'expired after 600s in the queue (the mirror node has not shown whether it ran)' },
    ],
    ['an event of an earlier id', submitted(0, 'sent'), { type: 'expired', id: idOf(7) }, { state: 'sent' }],
  ],

  "the mirror's verdict": [
    ['it ran', verifying('INSUFFICIENT_GAS'), { type: 'ran', id }, { state: 'executed', nextNonce: 1 }],
    [
      'too little gas to start',
      verifying('INSUFFICIENT_GAS'),
      didNotRun(0),
      { state: 'dropped', reason: 'transaction rejected: INSUFFICIENT_GAS', nextNonce: 0 },
    ],
    [
      'an unknown status, and the prechecks pass',
      verifying('STATUS_9999'),
      didNotRun(0),
      { state: 'queued', retryInMs: 1000, strikes: 0 },
    ],
    [
      'the same for the third time',
      verifying('STATUS_9999', { retry: retryOf({ paidAttempts: 2 }) }),
      didNotRun(0),
      { state: 'dropped', strikes: 0 },
    ],
    [
      'the payer ran dry for the third time',
      verifying('INSUFFICIENT_PAYER_BALANCE', { retry: retryOf({ throttled: { attempts: 2, sinceMs: NOW - 9000 } }) }),
      didNotRun(0),
      { state: 'queued', strikes: 0 },
    ],
    [
      'the sender ran dry',
      verifying('INSUFFICIENT_PAYER_BALANCE'),
      didNotRun(0, 'insufficient funds'),
      { state: 'dropped', reason: 'transaction rejected: INSUFFICIENT_PAYER_BALANCE (insufficient funds)', strikes: 1 },
    ],
    [
      'a broken call data file',
      verifying('INVALID_ACCOUNT_ID', FILE),
      didNotRun(0),
      { state: 'queued', hasFile: false, strikes: 0 },
    ],
    [
      'the nonce was used already',
      verifying('WRONG_NONCE'),
      didNotRun(3),
      { state: 'queued', nextNonce: 3, strikes: 0 },
    ],
    [
      'the same bytes ran elsewhere',
      entry(0),
      { type: 'nonce used', hash, by: 'this transaction' },
      { state: 'executed' },
    ],
    [
      'another transaction used the nonce, at no cost',
      entry(0),
      { type: 'nonce used', hash, by: 'another transaction' },
      { state: 'dropped', superseded: true, strikes: 0 },
    ],
    [
      'another transaction used the nonce, and the payer paid',
      entry(0, { retry: retryOf({ failure: { hederaStatus: 'WRONG_NONCE' } }) }),
      { type: 'nonce used', hash, by: 'another transaction' },
      { state: 'dropped', superseded: true, strikes: 1 },
    ],
    [
      'an authorization used the nonce',
      entry(0, { retry: retryOf({ failure: { hederaStatus: 'WRONG_NONCE' } }) }),
      { type: 'nonce used', hash, by: 'unknown' },
      { state: 'dropped', superseded: true, strikes: 0 },
    ],
  ],

  time: [
    [
      'a gap, while the caller waits',
      entry(1, { ...WAITING, admittedAtMs: NOW - 6000 }),
      { type: 'tick' },
      { state: 'dropped', reason: 'nonce too high: next nonce 0, tx nonce 1' },
    ],
    [
      'a gap after the hash was returned, without the mirror',
      entry(1, { admittedAtMs: NOW - 60_000 }),
      { type: 'tick' },
      { state: 'queued' },
    ],
    [
      'a gap that the mirror confirms',
      entry(1, { admittedAtMs: NOW - 6000 }),
      { type: 'tick', mirror: { nonce: 0, asOfMs: NOW } },
      { state: 'dropped' },
    ],
    [
      'a gap that another relay has closed',
      entry(1, { admittedAtMs: NOW - 6000 }),
      { type: 'tick', mirror: { nonce: 1, asOfMs: NOW } },
      { state: 'queued', nextNonce: 1 },
    ],
    [
      'ten minutes in the queue',
      entry(0, { admittedAtMs: NOW - 600_000, retry: retryOf() }),
      { type: 'tick' },
      { state: 'dropped', reason: 'expired after 600s in the queue (earlier failure)' },
    ],
    [
      'ten minutes, for a transaction that may still run',
      submitted(0, 'sent', {}, { admittedAtMs: NOW - 600_000 }),
      { type: 'tick' },
      { state: 'sent' },
    ],
  ],
};

describe('transition', () => {
  for (const [topic, rows] of Object.entries(TABLES)) {
    describe(topic, () => {
      for (const [name, before, event, expected] of rows) {
        it(`${name} → ${expected.state}`, () => {
          const queue = queueOf([structuredClone(before)], { advancedAtMs: 0 });
          expect(outcomeOf(queue, event)).to.deep.include(expected);
        });
      }
    });
  }

  const TAKEOVERS = {
    prepared: { state: 'sent', nodes: [A] },
    'awaiting budget': { state: 'queued' },
    held: { state: 'sent', nodes: [A] },
    sent: { state: 'sent', nodes: [A] },
    resending: { state: 'sent', nodes: [A, B] },
    verifying: { state: 'verifying', nodes: [A] },
  };
  for (const [phase, expected] of Object.entries(TAKEOVERS)) {
    it(`takes over a submission that is ${phase} as ${expected.state}`, () => {
      const queue = queueOf([submitted(0, phase)], { owner: 'another replica' });
      expect(outcomeOf(queue, { type: 'taken over' })).to.deep.include(expected);
      expect(queue.owner).to.equal(OWNER);
    });
  }

  const REPLACEMENTS = { queued: true, 'awaiting budget': true, prepared: false, held: false, sent: false };
  for (const [phase, isReplaced] of Object.entries(REPLACEMENTS)) {
    it(`${isReplaced ? 'replaces' : 'does not replace'} a transaction that is ${phase}`, () => {
      const queue = queueOf([phase === 'queued' ? entry(0) : submitted(0, phase)]);
      const admission = {
        type: 'admitted',
        entry: entry(0, { hash: hashOf(9), offerWeibars: 110n }),
        account: { nonce: 0, balanceTinybars: 1000n },
        checkBudget: () => undefined,
      };
      expect(outcomeOf(queue, admission)).to.include(
        isReplaced ? { state: 'dropped', superseded: true } : { state: phase },
      );
    });
  }

  it('ignores the events of a replica that has lost the queue', () => {
    const queue = queueOf([submitted(0, 'sent')], { owner: 'another replica' });
    expect(outcomeOf(queue, receipt('SUCCESS'))).to.include({ state: 'sent', nextNonce: 0 });
  });

  it('believes a lower nonce from the mirror after WRONG_NONCE, but not after another status', () => {
    const nextNonceAfter = (status) => {
      const queue = queueOf([submitted(5, 'verifying', { status })], { nextNonce: 5 });
      return outcomeOf(queue, { ...didNotRun(2), id: idOf(5) }).nextNonce;
    };
    expect(nextNonceAfter('WRONG_NONCE')).to.equal(2);
    expect(nextNonceAfter('FAIL_INVALID')).to.equal(5);
  });

  it('gives a throttled transaction its two minutes again after the operator was refused', () => {
    const retry = retryOf({ throttled: { attempts: 1, sinceMs: NOW - 150_000 } });
    const queue = queueOf([submitted(0, 'prepared', {}, { retry })]);
    outcomeOf(queue, precheck('INSUFFICIENT_PAYER_BALANCE'));
    outcomeOf(queue, { type: 'prepared', hash, terms: terms(), node: A }, NOW + 50);
    expect(outcomeOf(queue, receipt('THROTTLED_AT_CONSENSUS'))).to.include({ state: 'queued', retryInMs: 1000 });
  });

  it('spreads the retries of transactions that were throttled together', () => {
    const delays = ['00', '40', '80', 'ff'].map((byte) => {
      const queue = queueOf([submitted(0, 'sent', {}, { hash: `0x${byte.repeat(32)}` })]);
      return outcomeOf(queue, receipt('THROTTLED_AT_CONSENSUS')).retryInMs;
    });
    expect(delays).to.eql([1000, 875, 750, 502]);
  });

  it('remembers a rejected nonce after its transaction is dropped, until the nonce is used', () => {
    const queue = queueOf([submitted(0, 'sent'), submitted(1, 'sent', { follower: true })]);
    outcomeOf(queue, receipt('WRONG_CHAIN_ID'));
    outcomeOf(queue, { ...receipt('WRONG_NONCE'), id: idOf(1) });
    expect(decodeQueue(encodeQueue(queue)).rejectedNonce).to.equal(0);
    outcomeOf(queue, { type: 'tick', mirror: { nonce: 1 } });
    expect(queue).not.to.have.property('rejectedNonce');
  });

  it('marks earlier nonces as overtaken when a later one gets its receipt', () => {
    const queue = queueOf([submitted(0, 'sent'), submitted(1, 'sent', { follower: true })]);
    transition(queue, { ...receipt('WRONG_NONCE'), id: idOf(1) }, { replicaId: OWNER, nowMs: NOW });
    expect(queue.entries[0].submission.overtaken).to.equal(true);
    expect(queue.maxFollowers).to.equal(0);
  });
});
