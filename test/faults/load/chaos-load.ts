import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { probeAbi } from '../../methods/network.js';
import { until } from '../../support/until.js';
import { GAS_PRICE, HBAR, sign, stranger, WEIBARS_PER_TINYBAR } from '../../support/wallet.js';

const hex = (number) => `0x${number.toString(16)}`;
const RAN = new Set(['SUCCESS', 'CONTRACT_REVERT_EXECUTED']);

/**
 * Readers and senders that call until they are stopped. What the devnet's ledger can settle is checked as it comes,
 * and every answer about the past is kept in `answers`, to be checked once all is calm.
 */
export function startLoad(net, replicas, { partners, deadlineMs }) {
  const load = {
    /** What must never happen. */
    faults: [],
    /** Errors and broken connections, which a fault may excuse. */
    failures: [],
    /** Refusals that are no outage. */
    errors: [],
    /** By question, as JSON: the different results that it got. */
    answers: new Map(),
    /** The transactions that were sent and have run. */
    sent: [],
    served: replicas.map(() => ({ reads: 0, sends: 0 })),
  };
  let running = true;
  const recordOf = (hash) => net.chain.records().find((each) => each.ethereumHash === hash && RAN.has(each.status));
  const check = (what, got, expected) => isDeepStrictEqual(got, expected) || load.faults.push({ what, got, expected });

  /** Gives the response, or undefined for an error. */
  async function ask(index, method, ...params) {
    const replica = replicas[index];
    if (replica.out) return undefined;
    const startedMs = performance.now();
    const freezes = replica.freezes;
    let reply;
    try {
      reply = await replica.post({ jsonrpc: '2.0', id: 1, method, params });
    } catch (error) {
      load.failures.push({ index, method, broken: error.code ?? error.message });
      return undefined;
    }
    const tookMs = performance.now() - startedMs;
    if (tookMs > deadlineMs && !replica.frozen && replica.freezes === freezes) load.faults.push({ method, tookMs });
    const { json: response, status, text } = reply;
    if (!response) return void load.faults.push({ index, method, status, text, tookMs });
    if (!response.error) return response;
    load[response.error.code === -32002 ? 'failures' : 'errors'].push({ index, method, params, ...response.error });
    return undefined;
  }

  async function read(index, turn) {
    // Mostly the latest, which no cache has yet.
    const past = load.sent.at(-1 - (turn % 3 === 0 ? turn % Math.max(1, load.sent.length) : 0));
    if (!past) return;
    const block = hex(past.record.blockNumber);
    const questions = [
      ['eth_getTransactionReceipt', past.hash],
      ['eth_getBlockByNumber', block, true],
      ['eth_getBlockReceipts', block],
      ['eth_getLogs', { fromBlock: block, toBlock: block }],
      ['eth_getTransactionCount', past.sender, block],
      ['eth_getCode', net.probe.address, block],
      [
        'eth_call',
        { to: net.probe.address, data: probeAbi.encodeFunctionData('stored'), gas: hex(50_000 + turn) },
        block,
      ],
    ];
    const question = questions[turn % questions.length];
    const head = await ask(index, 'eth_blockNumber');
    // A block that a replica has not shown yet may be unknown to it.
    if (!head || Number(head.result) < past.record.blockNumber) return;
    const response = await ask(index, ...question);
    if (!response) return;
    const key = JSON.stringify(question);
    load.answers.set(key, (load.answers.get(key) ?? new Set()).add(JSON.stringify(response.result)));
    load.served[index].reads++;

    const { result } = response;
    if (question === questions[0]) check(key, [result?.status, result?.blockNumber], ['0x1', block]);
    if (question === questions[1])
      check(
        key,
        result?.transactions.some(({ hash }) => hash === past.hash),
        true,
      );
    if (question === questions[3] && past.note)
      check(key, result.filter(({ transactionHash }) => transactionHash === past.hash).length, 1);
  }

  /** As a careful wallet: the same bytes again, through the next replica, until the ledger has run them. */
  async function sendAll(account, price, first) {
    const recipient = stranger().address;
    net.chain.createAccount({ evmAddress: recipient, balanceTinybars: 0n });
    await net.devnet.controls.idle();
    let turn = first;
    for (let nonce = 0; running; nonce++) {
      const note = nonce % 2 === 1;
      const fields = note
        ? { to: net.probe.address, data: probeAbi.encodeFunctionData('note', [nonce, 1]), gasLimit: 100_000 }
        : { to: recipient, value: HBAR * WEIBARS_PER_TINYBAR };
      const { raw, hash } = sign(account, { nonce, price, ...fields });
      for (let record; running && !record; await sleep(150)) {
        const index = turn++ % replicas.length;
        const response = await ask(index, 'eth_sendRawTransaction', raw);
        record = recordOf(hash);
        if (response) check('the hash of a send', response.result, hash);
        if (response && record) load.served[index].sends++;
        if (record) load.sent.push({ hash, record, note, sender: account.address });
      }
    }
  }

  const workers = [
    ...replicas.flatMap((_, index) =>
      [0, 3].map(async (turn) => {
        for (; running; await sleep(25)) await read(index, turn++);
      }),
    ),
    ...partners.map((account, index) => sendAll(account, GAS_PRICE, index)),
    // These are sponsored, and go on trying after their money has run out.
    ...[0, 1].map((index) => sendAll(net.chain.createAccount(), 0n, index)),
  ];
  const stopped = Promise.all(workers);

  return Object.assign(load, {
    /** Waits until each of these replicas has answered new reads and, unless `sends` is 0, carried new transactions. */
    async flows({ on = [...replicas.keys()], reads = 10, sends = 2 } = {}) {
      const before = structuredClone(load.served);
      const moved = (n) =>
        load.served[n].reads >= before[n].reads + reads && load.served[n].sends >= before[n].sends + sends;
      await Promise.race([stopped, until(() => on.every(moved), 180_000)]);
    },
    async close() {
      running = false;
      await stopped;
    },
  });
}
