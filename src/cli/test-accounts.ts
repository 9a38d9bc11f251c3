import { columns } from './print.js';

/** Formats the devnet's funded test accounts as a table for the terminal. */
export function testAccounts(
  accounts: { accountId: string; address: string; privateKey: string }[],
  balanceHbar = 10_000,
): string[] {
  return [
    `Test accounts, with ${balanceHbar.toLocaleString('en-US')} HBAR each. Everyone knows these keys: never use them on a real network.`,
    '',
    ...columns([
      ['Account', 'Address', 'Private key'],
      ...accounts.map(({ accountId, address, privateKey }) => [accountId, address, privateKey]),
    ]),
  ];
}
