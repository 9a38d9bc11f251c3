/** The way to reach a mirror node's REST API. Paths are relative to `/api/v1/`. */
export interface MirrorReader {
  /** Resolves to the response's body, or to `undefined` for a 404. Rejects on any other failure. */
  get(path: string): Promise<string | undefined>;
  /** Posts a JSON body. Only `contracts/call` is posted to, and that route changes nothing. */
  post(path: string, body: string): Promise<{ status: number; body: string }>;
}

/** Thrown when a mirror node cannot tell what the state was at the block, or gives an answer that cannot be used. */
export class RemoteStateError extends Error {}

/** Thrown when a mirror node fails, or has not caught up with the block. Unlike other failures, a retry may succeed. */
export class RemoteUnavailable extends RemoteStateError {}
