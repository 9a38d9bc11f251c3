import { sleep } from '../virtual-time.js';

const THROTTLES = ['THROTTLED_AT_CONSENSUS', 'CONSENSUS_GAS_EXHAUSTED'];

/**
 * The ways in which a stranger can make the operator pay, or tie up its budget. Each move uses one of the stranger's
 * accounts, and resolves when the relay has answered. `send` uses a new IP every time.
 */
export function strangerMoves({ network, random, send, sizes }) {
  const { below, oneOf, chance } = random;
  const nonceOf = (account) => network.nonceAt(account.address);
  const next = (account, fields) => network.sign(account, { nonce: nonceOf(account), ...fields });
  const anySize = () => (chance(0.25) ? oneOf(...sizes.large) : oneOf(...sizes.small));
  const series = (account, length, head) =>
    Array.from({ length }, (_, index) =>
      network.sign(account, { nonce: nonceOf(account) + index, ...(index === 0 && head) }),
    );

  /** Moves the balance away once the prechecks have passed, and back after `awayMs`. */
  async function withBalanceMoved(account, transactions, awayMs) {
    const answers = Promise.all(transactions.map(send));
    await sleep(network.consensusMs / 2);
    network.moveBalance(account.address, { isEmpty: true });
    await sleep(network.consensusMs + awayMs);
    network.moveBalance(account.address, { isEmpty: false });
    account.balanceMoves += 2;
    await answers;
    // Wait until the mirror shows the balance again, so that the next move passes the prechecks.
    await sleep(5000);
  }

  return {
    'large revert': (account) => send(next(account, { size: oneOf(...sizes.large), reverts: true })),
    'small revert': (account) => send(next(account, { size: oneOf(...sizes.small), reverts: true })),
    'large hold that is not spent': (account) => send(next(account, { size: sizes.large.at(-1) })),

    async 'nonce race'(account) {
      const rival = next(account);
      const answer = send(next(account, { size: anySize() }));
      await sleep(network.consensusMs / 2);
      network.submitElsewhere(rival);
      await answer;
    },

    async 'balance moved away, again and again'(account) {
      for (let count = 1 + below(6); count > 0; count--)
        await withBalanceMoved(account, [next(account, { size: anySize() })], oneOf(0, 8000));
    },

    async 'series behind a failing nonce'(account) {
      await withBalanceMoved(account, series(account, 10 + below(25)), 12_000);
      // A transaction that runs clears the sender's strikes, so the next series starts afresh.
      await send(next(account));
    },

    // The stranger is given the throttle for free, as if others had filled it.
    'throttled attempts'(account) {
      const throttles = Array.from({ length: 1 + below(12) }, () => oneOf(...THROTTLES));
      return send(next(account, { size: anySize(), throttles }));
    },
  };
}
