import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { LockScreen, type Unlocked } from './lock-screen.js';
import { ConnectionContext } from './session.js';
import { Shell } from './shell.js';

/** Shows the lock screen until the operator has entered an admin key, and then the view that the URL names. */
export function App(): VNode {
  const [unlocked, setUnlocked] = useState<Unlocked>();
  const [lockReason, setLockReason] = useState<string>();
  const [revision, setRevision] = useState(0);

  const refresh = (): void => setRevision((last) => last + 1);
  const lock = (reason?: string): void => {
    setUnlocked(undefined);
    setLockReason(reason);
  };

  useEffect(() => {
    // Lock the page when the user leaves. Otherwise the Back button could restore it from the browser's cache unlocked.
    addEventListener('pagehide', () => lock());
    document.addEventListener('visibilitychange', () => document.hidden || refresh());
  }, []);

  if (!unlocked) return <LockScreen reason={lockReason} onUnlock={setUnlocked} />;
  return (
    <ConnectionContext value={{ api: unlocked.api, revision, refresh, lock }}>
      <Shell firstStatus={unlocked.status} />
    </ConnectionContext>
  );
}
