interface Message {
  message: string;
  detail?: string;
  data?: string;
}

/** An HTTP error response, with a body in the mirror node's error format. */
export class MirrorError extends Error {
  readonly body: { _status: { messages: Message[] } };

  constructor(
    readonly status: number,
    message: string,
    more: Omit<Message, 'message'> = {},
  ) {
    super(message);
    this.body = { _status: { messages: [{ message, ...more }] } };
  }
}

export function invalid(parameter: string): MirrorError {
  return new MirrorError(400, `Invalid parameter: ${parameter}`);
}

export function badRequest(detail: string): MirrorError {
  return new MirrorError(400, 'Bad Request', { detail });
}

export function found<T>(value: T | undefined): T {
  if (value === undefined) throw new MirrorError(404, 'Not found');
  return value;
}
