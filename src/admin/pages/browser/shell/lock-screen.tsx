import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { AdminApi, ApiError, messageOf } from '../api/admin-api.js';
import type { Status } from '../api/shapes.js';

export interface Unlocked {
  api: AdminApi;
  status: Status;
}

const WRONG_KEY = 'That is not an admin key.';

export function LockScreen({ reason, onUnlock }: { reason?: string; onUnlock: (unlocked: Unlocked) => void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const [problem, setProblem] = useState(reason);

  useLayoutEffect(() => {
    document.title = 'hbar-relay admin';
    input.current?.focus();
  }, []);

  async function unlock(event: Event): Promise<void> {
    event.preventDefault();
    const key = input.current?.value.trim() ?? '';
    input.current?.form?.reset();
    // Accept only visible ASCII characters, because the key has to be sent in an HTTP header.
    if (!/^[!-~]+$/.test(key)) {
      setProblem(WRONG_KEY);
      return;
    }
    // Try the key with a single request, so that a wrong key counts as one failed attempt.
    const api = new AdminApi(key);
    try {
      onUnlock({ api, status: await api.get<Status>('status') });
    } catch (error) {
      setProblem(error instanceof ApiError && error.status === 401 ? WRONG_KEY : `Cannot open: ${messageOf(error)}.`);
    }
  }

  // The input deliberately has no `name`. If the browser ever submitted the form itself, a named input would put the
  // key in the URL.
  return (
    <main class="narrow">
      <h1 class="brand">
        <span class="mark">ℏ</span> hbar-relay
      </h1>
      <form class="card form" onSubmit={(event) => void unlock(event)}>
        <div class="field">
          <label for="key">Admin key</label>
          <input ref={input} id="key" type="password" autocomplete="off" required />
        </div>
        <p class="bad" role="alert">
          {problem}
        </p>
        <button>Open</button>
        <p class="note">
          Enter the relay's ADMIN_API_KEY, or one of its ADMIN_API_KEYS. The page keeps the key in memory, and forgets
          it when you leave.
        </p>
      </form>
    </main>
  );
}
