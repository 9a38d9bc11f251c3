import { RemoteStateError, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import { refused, type RpcError, UnavailableError } from '../../rpc/errors.js';

/**
 * A `.catch()` handler for remote state that a mirror node cannot show, so that no retry would help. Returns the
 * JSON-RPC error for that case, and rethrows every other error.
 */
export function refusalIfUnknowable(error: unknown): RpcError {
  if (!(error instanceof RemoteStateError) || error instanceof RemoteUnavailable) throw error;
  return refused(`the fork lacks remote state: ${error.message}`);
}

/** A `.catch()` handler that turns a failure to read a forked network into a JSON-RPC error, and rethrows any error. */
export function rethrowAsRpcError(error: unknown): never {
  if (error instanceof RemoteUnavailable) throw new UnavailableError('mirror node', error.message, error);
  throw refusalIfUnknowable(error);
}
