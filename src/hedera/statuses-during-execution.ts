/**
 * The statuses with which a consensus node aborts a transaction that is already running in the EVM. Such a transaction
 * has used its nonce and paid for its whole gas limit. But its record shows no gas used, exactly like the record of a
 * transaction that never ran, so only the status tells the two apart.
 */
export const ABORTS_DURING_EXECUTION: ReadonlySet<string> = new Set([
  'NO_SCHEDULING_ALLOWED_AFTER_SCHEDULED_RECURSION',
  'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED',
]);
