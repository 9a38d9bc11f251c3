/** A request that an admin route turns down. */
export class AdminError extends Error {
  constructor(
    readonly status: 400 | 404 | 406 | 409 | 413,
    message: string,
  ) {
    super(message);
    this.name = 'AdminError';
  }
}
