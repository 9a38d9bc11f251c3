/** An error that an admin route throws to reject a request. The client receives the status and the message. */
export class AdminError extends Error {
  constructor(
    readonly status: 400 | 404 | 406 | 409 | 413,
    message: string,
  ) {
    super(message);
    this.name = 'AdminError';
  }
}
