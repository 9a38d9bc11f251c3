import { RemoteUnavailable } from '../../devnet/fork/remote-unavailable.js';
import { RemoteStateError } from '../../remote-state/mirror-reader.js';
import { refused, UnavailableError } from '../../rpc/errors.js';

/** A `.catch()` handler that turns a failure to read a forked network into a JSON-RPC error, and rethrows any error. */
export function rethrowAsRpcError(error: unknown): never {
  if (error instanceof RemoteUnavailable) throw new UnavailableError('mirror node', error.message, error);
  throw error instanceof RemoteStateError ? refused(`the fork lacks remote state: ${error.message}`) : error;
}
