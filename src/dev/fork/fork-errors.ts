import { RemoteStateError, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import { refused, type RpcError, UnavailableError } from '../../rpc/errors.js';

/**
 * A `.catch()` handler. If the error says that a mirror node cannot show the remote state at all, so that no retry
 * would help, returns a JSON-RPC error. Rethrows every other error.
 */
export function refusalIfUnknowable(error: unknown): RpcError {
  if (!(error instanceof RemoteStateError) || error instanceof RemoteUnavailable) throw error;
  return refused(`the fork lacks remote state: ${error.message}`);
}

/**
 * A `.catch()` handler that always throws. A failure to read the forked network is thrown as a JSON-RPC error, and any
 * other error is thrown unchanged.
 */
export function rethrowAsRpcError(error: unknown): never {
  if (error instanceof RemoteUnavailable) throw new UnavailableError('mirror node', error.message, error);
  throw refusalIfUnknowable(error);
}
