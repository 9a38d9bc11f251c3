/** Returns the long-zero EVM address of an account id such as 0.0.1234: the account number in hex, zero-padded. */
export function longZeroAddress(accountId: string): string {
  return `0x${BigInt(accountId.slice(accountId.lastIndexOf('.') + 1))
    .toString(16)
    .padStart(40, '0')}`;
}
