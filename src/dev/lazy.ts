/** Returns a function that calls `create` when it is first called, and always returns that first result. */
export function lazy<T extends object>(create: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= create());
}
