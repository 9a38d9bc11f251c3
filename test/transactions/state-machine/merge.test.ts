import { expect } from 'chai';
import { merge } from '../../../src/transactions/pool/merge.js';
import { entry, hashOf, NOW, queueOf, submitted } from './builders.js';

const RIVAL = { hash: hashOf(9) };
const FILE = { upload: { fileId: '0.0.5000', payer: '0.0.1001', length: 100 } };

function merged(queue, copy) {
  const change = { queue: structuredClone(queue), nowMs: NOW + 1, ended: [], released: [], abandonedFiles: [] };
  merge(change, structuredClone(copy));
  return change;
}

const describeEntry = ({ hash, submission }) => `${Number(hash)} ${submission?.phase ?? 'queued'}`;

/** Each row has a name, the entries of two copies, the merged entries, and the transactions that count as replaced. */
const ROWS = [
  ['keeps the nonces of both, in order', [entry(2)], [entry(0), entry(1)], ['0 queued', '1 queued', '2 queued'], []],
  [
    'keeps the newer revision of a transaction',
    [submitted(0, 'sent', {}, { revision: 2 })],
    [entry(0, { revision: 3 })],
    ['0 queued'],
    [],
  ],
  [
    'prefers a sent transaction to a higher offer',
    [submitted(0, 'sent')],
    [entry(0, { ...RIVAL, offerWeibars: 200n })],
    ['0 sent'],
    [9],
  ],
  [
    'prefers the higher of two unsent offers',
    [entry(0)],
    [entry(0, { ...RIVAL, offerWeibars: 200n })],
    ['9 queued'],
    [0],
  ],
  ['assumes that a prepared transaction was sent', [], [submitted(0, 'prepared')], ['0 sent'], []],
  ['starts a wait for the budget afresh', [], [submitted(0, 'awaiting budget')], ['0 queued'], []],
];

describe('merge', () => {
  for (const [name, first, second, expected, replaced] of ROWS) {
    it(`${name}, whichever copy is stored`, () => {
      for (const [stored, copy] of [
        [first, second],
        [second, first],
      ]) {
        const { queue, ended } = merged(queueOf(stored), queueOf(copy));
        expect(queue.entries.map(describeEntry)).to.eql(expected);
        expect(ended.map(({ entry }) => Number(entry.hash))).to.eql(replaced);
      }
    });
  }

  it('takes the higher next nonce, with the costs that belong to it', () => {
    const ahead = queueOf([], { nextNonce: 4, unmirrored: [{ nonce: 3, senderCostTinybars: 7n }] });
    const behind = queueOf([], { nextNonce: 2 });
    const expected = { nextNonce: 4, unmirrored: ahead.unmirrored };
    expect(merged(behind, ahead).queue).to.deep.include(expected);
    expect(merged(ahead, behind).queue).to.deep.include(expected);
  });

  it("keeps the store's owner, and restarts the wait for a gap", () => {
    const copy = queueOf([entry(1)], { owner: 'earlier owner' });
    expect(merged(queueOf([], { owner: 'new owner' }), copy).queue).to.include({
      owner: 'new owner',
      advancedAtMs: NOW + 1,
    });
    expect(merged(queueOf([], { owner: undefined }), copy).queue.owner).to.equal('earlier owner');
  });

  it('deletes a file once, though both copies list it', () => {
    const queue = queueOf([], { deletions: [entry(0, FILE)] });
    expect(merged(queue, queue).queue.deletions).to.have.length(1);
  });
});
