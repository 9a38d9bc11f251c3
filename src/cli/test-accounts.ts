import { columns } from './print.js';

/** The devnet's funded accounts, as lines for people. */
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
