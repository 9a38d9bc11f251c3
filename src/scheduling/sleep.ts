/** Resolves after `ms` milliseconds. Uses the global `setTimeout`, so that a simulation can substitute fake timers. */
export const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
