/** Scripts rely on these. */
export const EXIT = { done: 0, failed: 1, badInput: 2 } as const;

/** A command could not do its job, for a reason that its message gives in full. No stack is printed. */
export class CommandFailure extends Error {}
