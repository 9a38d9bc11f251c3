import { ApiError, unlessMissing, type AdminApi } from './admin-api.js';

/** An error whose message says what became of a change. A form shows the message as it is, not as a failure. */
export class LostAnswerError extends Error {}

interface Change<Result> {
  send: () => Promise<Result>;
  /** Reads the relay's state. Resolves to the result if the state shows the change, and otherwise to undefined. */
  readBack: () => Promise<Result | undefined>;
}

/**
 * The HTTP statuses that a change gets if it has been made already: 404 for a deletion, and 409 for a new plan. A
 * browser may resend a request by itself when its connection breaks, and then reports only the second answer.
 */
const REPEAT_STATUSES = [404, 409];

/**
 * Sends a change to the relay. If no answer arrives, or a 5xx error does, the relay may still have made the change. In
 * that case this function reads the state back, so that the page can report what really happened.
 */
export async function saveChecked<Result>({ send, readBack }: Change<Result>): Promise<Result> {
  try {
    return await send();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const { status, message } = error;
    const isLost = status === undefined || status >= 500;
    if (!isLost && !REPEAT_STATUSES.includes(status)) throw error;

    const result = await readBack().catch(() => {
      const advice = 'It is not known whether it was saved, so check before you try again.';
      throw isLost ? new LostAnswerError(`The change was not confirmed (${message}). ${advice}`) : error;
    });
    if (result !== undefined) return result;
    if (!isLost) throw error;
    throw new LostAnswerError(`The change was not confirmed (${message}), and a check shows that it is not saved.`);
  }
}

/** Deletes the plan or key at `path`. */
export async function deleteChecked(api: AdminApi, path: string): Promise<void> {
  await saveChecked<object>({
    send: () => api.send('DELETE', path),
    readBack: async () => {
      // A deleted plan that has spent in this window can still be read, with the source `removed`.
      const item = await unlessMissing(api.get<{ source?: string }>(path));
      return item === undefined || item.source === 'removed' ? {} : undefined;
    },
  });
}

/** Returns the members of `body` whose values differ from those in `current`. */
export function changesTo<Body extends object>(current: Body, body: Partial<Body>): Partial<Body> {
  const differs = ([name, value]: [string, unknown]): boolean =>
    JSON.stringify(value) !== JSON.stringify(current[name as keyof Body]);
  return Object.fromEntries(Object.entries(body).filter(differs)) as Partial<Body>;
}

/** Returns true if `current` already has all the values in `body`. */
export function includes<Body extends object>(current: Body, body: Partial<Body>): boolean {
  return Object.keys(changesTo(current, body)).length === 0;
}
