import { createContext, type Context } from 'preact';
import { useContext } from 'preact/hooks';
import type { AdminApi } from '../api/admin-api.js';
import type { Status } from '../api/shapes.js';

export interface Notice {
  tone: 'good' | 'warn' | 'bad';
  text: string;
}

/** The page's link to the relay, which exists from when the operator enters the admin key until the page is locked. */
export interface Connection {
  api: AdminApi;
  /** A counter that increases whenever all reports should be read again at once. */
  revision: number;
  refresh: () => void;
  lock: (reason?: string) => void;
}

/** The state of the relay and of the signed-in admin, which all views share. */
export interface Session {
  status: Status;
  /** False if the operator's key has the role `viewer`. */
  canEdit: boolean;
  /** Reports a saved change: refreshes the data, goes to `url` if one is given, and shows the notices there. */
  saved: (notices: Notice[], url?: string) => void;
}

export const ConnectionContext = createContext<Connection | undefined>(undefined);
export const SessionContext = createContext<Session | undefined>(undefined);

function useProvided<Value>(context: Context<Value | undefined>): Value {
  const value = useContext(context);
  if (value === undefined) throw new Error('This component works only while the page is unlocked');
  return value;
}

export const useConnection = (): Connection => useProvided(ConnectionContext);
export const useSession = (): Session => useProvided(SessionContext);

/** Returns the notice for a successful change, followed by one for the relay's warning, if it gave one. */
export function success(text: string, { warning }: { warning?: string } = {}): Notice[] {
  const notices: Notice[] = [{ tone: 'good', text }];
  return warning ? [...notices, { tone: 'warn', text: `Note: ${warning}.` }] : notices;
}
