import { parseEntityRef } from '../../engine/formats/encoding.js';
import type { RemoteState } from '../../remote-state/remote-state.js';
import type { MirrorRequest, View } from '../mirror/view.js';
import type { Json, RemoteHistory } from './remote-history.js';

/** A request to the mirror API of a fork. */
export interface ForkRequest extends MirrorRequest {
  /** The request's path under `/api/v1/`, without the query string. */
  path: string;
  /** The query parameters, with their names in lower case. */
  parameters: URLSearchParams;
  /** The remote network's state at the fork's block. */
  base: RemoteState;
  history: RemoteHistory;
  /**
   * Answers the request with the devnet's ordinary route, which sees the fork's state but none of the remote history.
   */
  local: (view?: View) => Promise<Json>;
}

/** A handler that reads state which has not been fetched yet is run again after the fetch. */
export type ForkHandler = (request: ForkRequest) => Promise<Json>;

/** Whether an id or an address names an entity that the fork has created, of which the remote network knows nothing. */
export function isLocalEntity({ view, base }: ForkRequest, idOrAddress = ''): boolean {
  const ref = parseEntityRef(idOrAddress);
  if (typeof ref === 'number') return ref >= base.nextNum;
  return ref !== undefined && (view.account(ref)?.createdAt ?? 0n) > base.time;
}

/** Returns a copy of `parameters` without the values for which `isUnwanted` returns true. */
export function without(
  parameters: URLSearchParams,
  isUnwanted: (name: string, value: string) => boolean,
): URLSearchParams {
  return new URLSearchParams([...parameters].filter(([name, value]) => !isUnwanted(name, value)));
}
