/** A request certainly never reached its consensus node, so the node cannot charge for it. */
export class NotDeliveredError extends Error {}
