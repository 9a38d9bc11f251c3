/** A transaction could not be signed. Nothing was sent, and neither the transaction nor a node is at fault. */
export class SignerError extends Error {}
