/** The request certainly never reached the node, so it cannot have been processed and cannot cost a fee. */
export class NotDeliveredError extends Error {}
