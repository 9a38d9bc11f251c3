import { RemoteStateError } from '../../remote-state/mirror-reader.js';

/** Thrown when a request to the mirror node of a forked network fails. Unlike other failures, a retry may succeed. */
export class RemoteUnavailable extends RemoteStateError {}
