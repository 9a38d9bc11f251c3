// This file imports nothing, since it is among the package's public types.
export interface RunningRelay {
  /** Where JSON-RPC is served, such as `http://127.0.0.1:7546`. */
  url: string;
  /** Where WebSocket is served: on WEB_SOCKET_PORT if that is open, else on the port of `url`. Absent if it is off. */
  webSocketUrl?: string;
  /** The budget in force, in a line for people. */
  budgetSummary: string;
  /** Reads the plans file again. If it is faulty, that is logged and the previous plans stay. */
  reloadPlans(): Promise<void>;
  /** Stops taking requests, finishes or hands over what is in flight, and lets go of every socket and timer. */
  close(): Promise<void>;
}

export interface Relay extends RunningRelay {
  chainId: number;
  /** Present when the relay runs on its embedded network. */
  devnet?: {
    mirrorUrl: string;
    /** From `host:port` to node account, as the Hedera SDK takes it. */
    network: Record<string, string>;
    /** Funded, and their keys are public knowledge. */
    accounts: { accountId: string; address: string; privateKey: `0x${string}` }[];
    adminKey?: string;
  };
}
