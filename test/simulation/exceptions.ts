/** The exceptions that the checks allow. Each name is the bold lead of a list item or table row in the page. */
export const EXCEPTIONS = {
  lostHold: { name: 'Lost hold', page: 'budget.md' },
  cutOffReplica: { name: 'Cut-off replica', page: 'budget.md' },
  countedTwice: { name: 'Fee counted twice', page: 'budget.md' },
  replaced: { name: 'Replaced', page: 'transactions.md' },
  nonceUsed: { name: 'Nonce used', page: 'transactions.md' },
  nonceGap: { name: 'Nonce gap', page: 'transactions.md' },
  priceRose: { name: 'Price rose', page: 'transactions.md' },
  budgetSpent: { name: 'Budget spent', page: 'transactions.md' },
  throttled: { name: 'Throttled for two minutes', page: 'transactions.md' },
  threeAttempts: { name: 'Three paid attempts', page: 'transactions.md' },
  lostWithProcess: { name: 'Lost with its replica', page: 'transactions.md' },
  lostReason: { name: 'Lost reason', page: 'transactions.md' },
};
