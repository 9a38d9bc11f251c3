import { play } from './play.js';

const [first = 1, count = 1000] = process.argv.slice(2).map(Number);
const totals = { seeds: 0, failed: 0, refused: 0, transfers: 0 };

for (let seed = first; seed < first + count; seed++) {
  const { broken, chosen, refused, transfers } = await play(seed);
  totals.seeds++;
  totals.refused += refused;
  totals.transfers += transfers;
  if (broken.length === 0) continue;
  totals.failed++;
  console.log(`seed ${seed} (${chosen.join(', ')}): ${broken.join('; ')}`);
}
console.log(JSON.stringify(totals));
process.exitCode = Number(totals.failed > 0);
