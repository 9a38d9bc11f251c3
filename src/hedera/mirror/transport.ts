/** Counts the mirror calls made on behalf of one request, so that they can be charged to the caller. */
export interface Meter {
  mirrorCalls: number;
}

export interface MirrorScope {
  /** Gives the request priority over users' reads when a mirror's rate limit or connections are exhausted. */
  urgent?: boolean;
  meter?: Meter;
}

export interface MirrorRequest extends MirrorScope {
  /** The path relative to /api/v1/, including the query string. */
  path: string;
  /** The path template, such as `accounts/{id}`. Used as a metrics label. */
  route: string;
  /** A JSON body. If set, the request is a POST. */
  body?: string;
  /**
   * Allows a long response to be delivered in chunks, as `MirrorResponse.parts`. A corrupt chunk causes a retry only
   * while the `read` callback is still running. After that, the caller has to handle the error.
   */
  inParts?: boolean;
  /**
   * Marks a request for the newest block. The request is retried if it returns a block that is older than one the relay
   * has already seen.
   */
  isHead?: boolean;
}

export interface MirrorResponse {
  status: number;
  body: string;
  /**
   * The body in chunks, set instead of `body` for a long response. The event loop runs between chunks. Iterating throws
   * an `UnavailableError` if the body is corrupt or too large.
   */
  parts?: AsyncIterable<string>;
}

export type Read<T> = (response: MirrorResponse) => T | Promise<T>;

/** The block numbers of some records. Null stands for a record that has no block number yet. */
export type BlockNumbers = readonly (bigint | null)[];

/** Returns the numbers of the blocks that a parsed response refers to. */
export type BlocksIn<T> = (value: T) => BlockNumbers;

/** Sends requests to a mirror node. */
export interface MirrorTransport {
  /**
   * Sends a request, and resolves with the result of `read` for the first definitive response (2xx, 400, 404 or 501).
   * Other failures, including a response on which `read` throws, are retried if a retry can help. All attempts share
   * one deadline. If none succeeds, the promise rejects with an `UnavailableError`.
   *
   * Pass `blocksIn` if the response can refer to blocks. Later requests then avoid mirrors that lack those blocks.
   */
  request<T>(request: MirrorRequest, read: Read<T>, blocksIn?: BlocksIn<T>): Promise<T>;
  /** Returns a transport that uses a single mirror, for when several responses must be consistent with each other. */
  pinned(): MirrorTransport;
  /**
   * Reports that a user has seen this block, so that mirrors which lack it are not used until they catch up. There is
   * no need to report blocks that a request's `blocksIn` has returned.
   */
  shown(blockNumber: bigint): void;
}
