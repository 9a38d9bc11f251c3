import { expect } from 'chai';
import { Transaction, hexlify } from 'ethers';
import { HOLD_LEASE_MS } from '../../src/budget/spending.js';
import { parseTransactionId } from '../../src/hedera/transaction-id.js';

const NODES = ['0.0.3', '0.0.4', '0.0.5'];
const CONSENSUS_MS = 2000;
const MIRROR_LAG_MS = 5000;

const decoded = new Map();
function decode(bytes) {
  const raw = hexlify(bytes);
  if (!decoded.has(raw)) {
    const { hash, from, nonce } = Transaction.from(raw);
    decoded.set(raw, { hash, sender: from.toLowerCase(), nonce });
  }
  return decoded.get(raw);
}

/**
 * Hedera and the budget, reduced to what the pool can get wrong, on the fake clock. `faults` strike submissions in
 * turn. What breaks a rule is put in `violations`, since the pool would swallow an exception.
 */
export function modelNetwork(faults) {
  const violations = [];
  const holds = new Map();
  /** By Hedera id. */
  const taken = new Map();
  const executed = [];
  const queuedFaults = [...faults];

  const nonceAt = (sender, timeMs) => executed.filter((run) => run.sender === sender && run.atMs <= timeMs).length;
  const mirrored = (item) => item?.atMs + MIRROR_LAG_MS <= Date.now();
  const open = (holdId) => holds.get(holdId)?.untilMs > Date.now();
  const renew = (holdId) => open(holdId) && Boolean((holds.get(holdId).untilMs = Date.now() + HOLD_LEASE_MS));

  function decide(item, throttled) {
    const inTurn = item.nonce === nonceAt(item.sender, Infinity);
    if (!inTurn) violations.push(`nonce ${item.nonce} was sent out of turn`);
    item.atMs = Date.now();
    item.status = throttled ? 'THROTTLED_AT_CONSENSUS' : inTurn ? 'SUCCESS' : 'WRONG_NONCE';
    if (item.status === 'SUCCESS') executed.push(item);
  }

  function take({ transactionId, node, maxFeeTinybars, body }, fault) {
    const hold = [...holds.values()].find(({ ids }) => ids.has(transactionId));
    if (!hold || hold.refused.includes(transactionId)) violations.push(`${transactionId} is on no hold`);
    let item = taken.get(transactionId);
    if (item && (item.status || item.nodes.has(node))) return 'DUPLICATE_TRANSACTION';

    if (!item) {
      item = { ...decode(body.bytes), nodes: new Set() };
      const twin = [...taken.values()].find(
        ({ hash, status }) => hash === item.hash && (status ?? 'SUCCESS') === 'SUCCESS',
      );
      if (twin) violations.push(`${item.hash} was sent under a second id`);
      taken.set(transactionId, item);
      setTimeout(() => decide(item, fault === 'throttled'), CONSENSUS_MS);
    }
    item.nodes.add(node);
    const covered =
      hold?.ids.get(transactionId) >= item.nodes.size && hold.amount >= BigInt(item.nodes.size) * maxFeeTinybars;
    if (!covered) violations.push(`${transactionId} has more copies than its hold covers`);
    return 'OK';
  }

  let turn = 0;
  const consensus = {
    connect: async () => {},
    healthy: () => true,
    pickNode: (avoid) => NODES.find((node, index) => index >= turn % 3 && !avoid.includes(node)) ?? NODES[turn++ % 3],
    async submit(submission) {
      if (Number(parseTransactionId(submission.transactionId).expiresAtNanos / 1_000_000n) - Date.now() < 10_000) {
        return 'TRANSACTION_EXPIRED';
      }
      const fault = queuedFaults.shift();
      if (fault === 'BUSY' || fault === 'INSUFFICIENT_TX_FEE' || fault === 'INVALID_SOLIDITY_ADDRESS') return fault;
      const code = fault === 'lost request' ? undefined : take(submission, fault);
      return fault === 'lost answer' ? undefined : code;
    },
    async receipt(transactionId, node) {
      const item = taken.get(transactionId);
      if (item?.status) return { status: item.status };
      // A node that took it may not say so, which makes the relay hand a copy to another.
      return item?.nodes.has(node) && turn++ % 2 === 0 ? 'pending' : undefined;
    },
  };

  const mirror = {
    account: async (address) => ({
      account: address,
      key: null,
      ethereum_nonce: BigInt(nonceAt(address, Date.now() - MIRROR_LAG_MS)),
      balance: { balance: 10n ** 12n },
    }),
    contractResult: async (hash) =>
      mirrored(executed.find((run) => run.hash === hash)) ? { result: 'SUCCESS' } : null,
    latestBlock: async () => ({ timestamp: { to: BigInt(Date.now() - MIRROR_LAG_MS) * 1_000_000n } }),
    transactionEntries: async (id) => (mirrored(taken.get(id)) ? [{ nonce: 0, result: taken.get(id).status }] : null),
  };

  const spending = {
    async reserve({ holdId, amountTinybars }) {
      holds.set(holdId, { amount: amountTinybars, ids: new Map(), refused: [], untilMs: Date.now() + HOLD_LEASE_MS });
    },
    renew: async (holdId) => renew(holdId),
    async enlarge(holdId, total) {
      if (renew(holdId) && total > holds.get(holdId).amount) holds.get(holdId).amount = total;
      return open(holdId);
    },
    async record(holdId, { transactionId, nodes }) {
      const { ids } = holds.get(holdId);
      if (renew(holdId)) ids.set(transactionId, Math.max(nodes, ids.get(transactionId) ?? 0));
      return open(holdId);
    },
    async close(holdId, refused = []) {
      Object.assign(holds.get(holdId), { untilMs: 0, refused });
      for (const id of refused) if (taken.has(id)) violations.push(`${id} was released, but a node took it`);
    },
  };

  return {
    consensus,
    mirror,
    spending,
    executed,
    verify() {
      expect(violations).to.eql([]);
      expect([...holds.keys()].filter(open), 'holds left open').to.eql([]);
    },
  };
}
