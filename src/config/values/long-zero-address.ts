/** The EVM address that Hedera derives from an account id such as 0.0.1234: its last number, after zeros. */
export function longZeroAddress(accountId: string): string {
  return `0x${BigInt(accountId.slice(accountId.lastIndexOf('.') + 1))
    .toString(16)
    .padStart(40, '0')}`;
}
