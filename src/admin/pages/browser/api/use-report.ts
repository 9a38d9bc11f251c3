import { useEffect, useState } from 'preact/hooks';
import { useConnection } from '../shell/session.js';
import { ApiError, messageOf } from './admin-api.js';

export interface Report<Data> {
  /** The latest answer. It stays while a refresh fails, and while the first answer for a new path is loading. */
  data?: Data;
  /** Why the latest request failed. */
  problem?: string;
  /** True if the relay says that the item does not exist. */
  missing?: boolean;
}

const REFRESH_MS = 5000;

/**
 * Reads a path of the admin API, and keeps the result current. It reads again at an interval, after every change that
 * the operator saves, and when the tab becomes visible. A hidden tab sends no requests. Nothing is read while `path` is
 * undefined.
 */
export function useReport<Data>(path: string | undefined, refreshMs = REFRESH_MS): Report<Data> {
  const { api, revision, lock } = useConnection();
  const [report, setReport] = useState<Report<Data> & { path?: string }>({});

  useEffect(() => {
    if (path === undefined) return undefined;
    let stopped = false;
    let timer: number | undefined;

    const read = async (): Promise<void> => {
      try {
        const data = await api.get<Data>(path);
        if (!stopped) setReport({ path, data });
      } catch (error) {
        if (stopped) return;
        const status = error instanceof ApiError ? error.status : undefined;
        if (status === 401) lock('The relay no longer accepts that admin key.');
        const missing = status === 404;
        setReport((last) => ({
          path,
          data: last.path === path && !missing ? last.data : undefined,
          problem: messageOf(error),
          missing,
        }));
      }
      if (!stopped) timer = window.setTimeout(() => document.hidden || void read(), refreshMs);
    };
    void read();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [api, path, revision, refreshMs]);

  return path === undefined ? {} : report;
}
