// These types are part of the package's public API, so this file must not import any internal module.

export interface RunningRelay {
  /** The URL of the JSON-RPC endpoint, such as `http://127.0.0.1:7546`. */
  url: string;
  /**
   * The URL of the WebSocket endpoint. It uses WEB_SOCKET_PORT if the relay listens there, and the port of `url`
   * otherwise. Absent if WebSocket is disabled.
   */
  webSocketUrl?: string;
  /** A one-line, human-readable description of the HBAR budget, which caps the relay's spending on transaction fees. */
  budgetSummary: string;
  /** Reloads the spending plans file. If the file is invalid, logs the error and keeps the previous plans. */
  reloadPlans(): Promise<void>;
  /**
   * Shuts down gracefully: stops accepting requests, finishes in-flight work or hands it over to other replicas, and
   * releases all sockets and timers.
   */
  close(): Promise<void>;
}

export interface Relay extends RunningRelay {
  chainId: number;
  /** Details of the embedded development network. Present only when the relay runs on that network. */
  devnet?: {
    mirrorUrl: string;
    /** Maps each consensus node's `host:port` to its account id, in the format that the Hedera SDK accepts. */
    network: Record<string, string>;
    /** Pre-funded test accounts. Their private keys are publicly known. */
    accounts: { accountId: string; address: string; privateKey: `0x${string}` }[];
    adminKey?: string;
  };
}
