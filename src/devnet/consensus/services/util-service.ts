import { drawRandom } from '../../../engine/random.js';
import { operation, type TransactionType } from './transaction-type.js';

export const UTIL_SERVICE: TransactionType[] = [
  operation(['utilPrng', 'UTILPRNG', 'UtilService/prng'], (op, { range }) => {
    // Only the payer must sign.
    op.requireAll([]);
    drawRandom(op, range ?? 0);
  }),
];
