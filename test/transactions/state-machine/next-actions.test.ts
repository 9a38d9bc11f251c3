import { expect } from 'chai';
import { nextActions } from '../../../src/transactions/pool/next-actions.js';
import { A, B, entry, NOW, queueOf, retryOf, submitted } from './builders.js';

const describeAction = ({ type, entry, follower, deletes }) =>
  [type, entry?.nonce, follower && 'as a follower', deletes && 'for deletion']
    .filter((part) => part || part === 0)
    .join(' ');

const ROWS = [
  ['an empty queue', queueOf([]), []],
  ['the first transaction', queueOf([entry(0), entry(1)]), ['prepare 0']],
  ['a prepared transaction', queueOf([submitted(0, 'prepared'), entry(1)]), ['send 0']],
  ['a wait for the budget', queueOf([submitted(0, 'awaiting budget'), entry(1)]), ['wait 0']],
  ['a granted hold', queueOf([submitted(0, 'held')]), ['send 0']],
  ['an accepted transaction', queueOf([submitted(0, 'sent'), entry(1)]), ['poll 0', 'prepare 1 as a follower']],
  ['a node that has not answered', queueOf([submitted(0, 'sent', { accepted: false }), entry(1)]), ['poll 0']],
  ['an id on two nodes', queueOf([submitted(0, 'sent', { nodes: [A, B] }), entry(1)]), ['poll 0']],
  ['an overtaken transaction', queueOf([submitted(0, 'sent', { overtaken: true }), entry(1)]), ['poll 0']],
  ['a resend', queueOf([submitted(0, 'resending'), entry(1)]), ['send 0']],
  ['an unclear receipt', queueOf([submitted(0, 'verifying'), entry(1)]), ['verify 0']],
  [
    'a follower that costs over 1% of what is left',
    queueOf([submitted(0, 'sent', { leftTinybars: 89_999n }), entry(1)]),
    ['poll 0'],
  ],
  ['a recent rejection', queueOf([submitted(0, 'sent'), entry(1)], { maxFollowers: 0 }), ['poll 0']],
  ['a follower that has failed before', queueOf([submitted(0, 'sent'), entry(1, { retry: retryOf() })]), ['poll 0']],
  ['a backoff', queueOf([entry(0, { retry: retryOf({ atMs: NOW + 1 }) })]), []],
  ['a retry that is due', queueOf([entry(0, { retry: retryOf() })]), ['prepare 0']],
  [
    'a retry whose follower has no receipt yet',
    queueOf([entry(0, { retry: retryOf() }), submitted(1, 'sent')]),
    ['poll 1'],
  ],
  [
    'a long series',
    queueOf([0, 1, 2, 3, 4, 5].map((nonce) => submitted(nonce, 'sent'))),
    ['poll 0', 'poll 1', 'poll 2', 'poll 3'],
  ],
  ['a gap', queueOf([entry(1)]), ['watch gap']],
  ['a gap behind a transaction in flight', queueOf([submitted(0, 'sent'), entry(2)]), ['poll 0']],
  ['a nonce that has been used', queueOf([entry(0), entry(1)], { nextNonce: 1 }), ['prepare 1', 'look up 0']],
  ['a file to delete', queueOf([], { deletions: [entry(0)] }), ['prepare 0 for deletion']],
];

describe('nextActions', () => {
  for (const [name, queue, expected] of ROWS) {
    it(`for ${name}: ${expected.join(', ') || 'nothing'}`, () => {
      expect(nextActions(queue, NOW).map(describeAction)).to.eql(expected);
    });
  }

  it("gives a gap 6 s from its oldest transaction or from the queue's last progress, whichever is later", () => {
    const gapped = [entry(1, { admittedAtMs: NOW - 1000 }), entry(2)];
    const deadlineAfter = (advancedAtMs) => nextActions(queueOf(gapped, { advancedAtMs }), NOW)[0].deadlineMs;
    expect(deadlineAfter(0)).to.equal(NOW + 5000);
    expect(deadlineAfter(NOW)).to.equal(NOW + 6000);
  });
});
