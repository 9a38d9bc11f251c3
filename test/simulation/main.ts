import { scenarioOf } from './scenario.js';
import { simulate } from './simulate.js';

const [first = 1, count = 100_000] = process.argv.slice(2).map(Number);
const totals = { seeds: 0, failed: 0, ran: 0, refused: 0, exceptions: {} };

for (let seed = first; seed < first + count; seed++) {
  const { broken, exceptions, ran, refused, history, network } = await simulate(seed);
  Object.assign(totals, { seeds: totals.seeds + 1, ran: totals.ran + ran, refused: totals.refused + refused });
  for (const name of exceptions) totals.exceptions[name] = (totals.exceptions[name] ?? 0) + 1;
  if (broken.length > 0) console.log(`seed ${seed}: ${broken.join('; ')}`, (totals.failed++, ''));
  if (count > 1) continue;

  const { steps, ...setup } = scenarioOf(seed);
  const replicaOf = (replica) => `replica ${history.started.indexOf(replica)}`;
  const nameOf = (transaction) =>
    transaction &&
    `${transaction.sender.slice(0, 6)}/${transaction.nonce}/${transaction.offer}/${transaction.characters}`;
  const lines = [
    ...history.faults.map(({ atMs, fault, replica, ms, count, everyone, pick }) => [
      atMs,
      `${fault}: ${replicaOf(replica)}, ${JSON.stringify({ ms, count, everyone, pick })}`,
    ]),
    ...history.answers.flatMap(({ transaction, replica, sentAtMs, answeredAtMs = Infinity, outcome }) => [
      [sentAtMs, `send ${nameOf(transaction)} to ${replicaOf(replica)}`],
      [answeredAtMs, `answer ${nameOf(transaction)}: ${outcome?.message ?? 'the hash'}`],
    ]),
    ...network.records.map(({ atMs, id, transaction, entry, debit }) => [
      atMs,
      `consensus ${nameOf(transaction) ?? entry.name}: ${entry.result}, ${debit} tinybar, ${id} from ${replicaOf(history.sentBy.get(id)?.replica)}`,
    ]),
  ];
  console.log(setup, `${steps.length} steps`);
  for (const [atMs, line] of lines.sort(([a], [b]) => a - b)) console.log(String(atMs % 1e6).padStart(7), line);
}
console.log(JSON.stringify(totals));
process.exitCode = Number(totals.failed > 0);
