import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../api/admin-api.js';
import { useConnection } from '../shell/session.js';

/** Saves a report of the admin API as a CSV file. A plain link would not work, because it cannot send the admin key. */
export function DownloadButton({
  path,
  fileName,
  children,
}: {
  path: string;
  fileName: string;
  children: string;
}): VNode {
  const { api } = useConnection();
  const [problem, setProblem] = useState<string>();

  async function download(): Promise<void> {
    setProblem(undefined);
    const url = URL.createObjectURL(await api.getCsv(path));
    Object.assign(document.createElement('a'), { href: url, download: fileName }).click();
    // Some browsers start to read the URL only after the click has returned.
    setTimeout(() => URL.revokeObjectURL(url), 60_000);
  }

  return (
    <>
      <button
        type="button"
        class="quiet"
        onClick={() => void download().catch((error: unknown) => setProblem(messageOf(error)))}
      >
        {children}
      </button>
      {problem && (
        <span class="bad" role="alert">
          The download failed: {problem}.
        </span>
      )}
    </>
  );
}
