/** Counts the mirror calls that one piece of work causes. */
export interface Meter {
  mirrorCalls: number;
}

export interface MirrorScope {
  /** Goes before users' reads when a mirror's request rate or connections run short. */
  urgent?: boolean;
  meter?: Meter;
}

export interface MirrorRequest extends MirrorScope {
  /** Below /api/v1/, with the query. */
  path: string;
  /** The path's pattern, for metrics. */
  route: string;
  /** JSON. Makes it a POST. */
  body?: string;
  /** Lets a long answer come as `parts`. A fault in them is tried again only if `read` waits for them all. */
  inParts?: boolean;
}

export interface MirrorResponse {
  status: number;
  body: string;
  /** In place of `body`. Other work gets a turn between two parts. Throws an UnavailableError. */
  parts?: AsyncIterable<string>;
}

export type Read<T> = (response: MirrorResponse) => T | Promise<T>;

/** Carries requests to a mirror. */
export interface MirrorTransport {
  /**
   * Resolves with what `read` makes of the first answer that is the mirror's word on the request: 2xx, 400, 404 or 501.
   * Anything else, and an answer on which `read` throws, is tried again where that can help, within one deadline, and
   * then ends in an UnavailableError.
   */
  request<T>(request: MirrorRequest, read: Read<T>): Promise<T>;
  /** A transport that asks one mirror only, for conclusions that need several answers from the same one. */
  pinned(): MirrorTransport;
  /**
   * This block has been shown to a user, so mirrors that lack it must not answer from now on. Blocks that the
   * transport's own answers name count without being reported.
   */
  shown(blockNumber: bigint): void;
}
