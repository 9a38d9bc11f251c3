// This file imports nothing, since it is among the package's public types.

export interface DevnetOptions {
  /** Default 127.0.0.1. */
  host?: string;
  /** Default 0, any free port. */
  consensusPort?: number;
  /** Default 0, any free port. */
  mirrorPort?: number;
  /** Default 0: a block for each transaction at once, and an empty one after 2 s without any. */
  blockTimeMs?: number;
  /** Default 298. */
  chainId?: number;
}

/** A local Hedera network: a consensus node over gRPC, and a mirror node over REST. */
export interface Devnet {
  chainId: number;
  /** Without `/api/v1`. */
  mirrorUrl: string;
  /** From `host:port` to node account, as the Hedera SDK takes it. */
  network: Record<string, string>;
  /** A funded account for a relay to pay from. Its key is ECDSA in DER, and public knowledge. */
  operator: { accountId: string; privateKey: string; evmAddress: string };
  /** Funded. Addresses are in lower case. */
  accounts: { accountId: string; address: string; privateKey: `0x${string}` }[];
  close(): Promise<void>;
}

export interface DevNodeOptions {
  /** Default 127.0.0.1. */
  host?: string;
  /** Default 0, any free port. */
  port?: number;
  /** How many test accounts there are. Default 10. */
  accounts?: number;
  /** Whole HBAR for each of them. Default 10,000. */
  balanceHbar?: number;
  /** Default `test test … junk`. */
  mnemonic?: string;
  /** Mines at this interval. Default 0: a block for each transaction, at once. */
  blockTimeMs?: number;
  /** Default 298. */
  chainId?: number;
  /** Is loaded at start if it exists, and saved every few seconds and at `close`. */
  stateFile?: string;
  /** Gives transactions the delays of a public network. */
  realistic?: boolean;
  /** Gets a line for each transaction, and for each `console.log` of a contract. Default: nothing is shown. */
  log?: (line: string) => void;
  /** The relay's settings, such as a budget or request limits. Those of a network, a mirror or Redis are ignored. */
  settings?: Readonly<Record<string, string | number | boolean | bigint | undefined>>;
}

/** A relay and a devnet of its own, with the methods of anvil and of Hardhat's node. */
export interface DevNode extends Devnet {
  /** Where JSON-RPC is served, over HTTP and WebSocket. */
  url: string;
}
