export interface DevnetOptions {
  /** The address to listen on. Default 127.0.0.1. */
  host?: string;
  /** The first node's gRPC port. Default 0, which picks a free port. The other nodes always pick a free port. */
  consensusPort?: number;
  /** The mirror node's REST port. Default 0, which picks a free port. */
  mirrorPort?: number;
  /** If a requested port is in use, pick a free port instead of failing. */
  anyPortIfTaken?: boolean;
  /** The number of consensus nodes. Their accounts are 0.0.3, 0.0.4 and so on. Default 1. */
  nodes?: number;
  /**
   * The interval between blocks. Default 0: each transaction gets its own block immediately, and an empty block follows
   * 2 s without transactions.
   */
  blockTimeMs?: number;
  /** The EVM chain id. Default 298. */
  chainId?: number;
  /** The time of block 0. Set it in the past to simulate an old chain. Default: now. */
  genesisTimeMs?: number;
  /**
   * Behaves like Hedera's release 0.77, with Ethereum's Pectra upgrade: the EVM is Prague, access lists cost gas, call
   * data has EIP-7623's minimum cost, and type 4 transactions are supported. By default, the devnet behaves like
   * release 0.75, with the Cancun EVM.
   */
  pectra?: boolean;
  /** How the mirror node behaves. Default: like version 0.160, without a CDN. */
  mirror?: MirrorOptions;
}

/** Behaviour that varies between real mirror node deployments. */
export interface MirrorOptions {
  /**
   * Caches each successful GET response for as long as the real mirror's `Cache-Control` allows. Expiry uses the
   * devnet's clock, so `advanceClock` can expire responses.
   */
  cdn?: boolean;
  /**
   * Simulates a mirror that learns of each new HBAR exchange rate ten minutes late. In those ten minutes,
   * `/network/exchangerate` shows the expired rate as current, and `/network/fees` without a timestamp returns the old
   * price.
   */
  staleFee?: boolean;
  /**
   * Behaves like mirror version 0.154 of April 2026, which differs in these ways:
   * - Access lists are RLP in hex.
   * - `transaction_index` counts every Hedera transaction.
   * - Token transfers are missing from the contract results.
   * - An unknown contract's logs and state return 404.
   * - A call's state overrides are silently ignored.
   */
  older?: boolean;
  /** Returns 400 for a call with state overrides, as a real mirror does unless its operator has enabled them. */
  refusesStateOverrides?: boolean;
}

export interface DevnetAccount {
  accountId: string;
  /** The account's EVM address, in lower case. */
  address: string;
  privateKey: `0x${string}`;
}

/** A running Hedera network: consensus nodes over gRPC and a mirror node over REST. */
export interface Devnet {
  chainId: number;
  /** The mirror node's base URL, without the `/api/v1` suffix. */
  mirrorUrl: string;
  /** Maps `host:port` to the node's account id, in the format that the SDK expects. */
  network: Record<string, string>;
  /** An ordinary account that pays fees. Its private key is a publicly known ECDSA key in DER format. */
  operator: { accountId: string; privateKey: string; evmAddress: string };
  /** Ten accounts of the `test test … junk` mnemonic, with 10,000 HBAR each. */
  accounts: DevnetAccount[];
  controls: DevnetControls;
  close(): Promise<void>;
}

interface DevnetControls {
  /** The network's clock in ms: real time plus an offset. */
  now(): number;
  /**
   * Moves the network's clock forward, and closes a block. The skipped time counts towards any simulated consensus
   * delay and mirror lag.
   *
   * The Hedera SDK dates its transactions by the real clock. Once the network's clock is about 100 s ahead, the nodes
   * therefore reject the SDK's transactions as expired.
   */
  advanceClock(ms: number): void;
  /**
   * Resolves once every accepted transaction has reached consensus and is visible on every mirror. It does not wait for
   * a block that `holdBlocks` is keeping open.
   */
  idle(): Promise<void>;
  chain: ChainControls;
  /** The controls of each consensus node, in the same order as the entries of `Devnet.network`. */
  nodes: [NodeControls, ...NodeControls[]];
  mirror: MirrorControls;
  /**
   * Starts another mirror of the same chain, with its own port, lag and injected faults. Closing the devnet closes the
   * mirror.
   */
  addMirror(options?: MirrorOptions): Promise<MirrorControls>;
}

/** A transaction that reached consensus. */
export interface ConsensusRecord {
  /** The Hedera transaction id, as the SDK prints it: `0.0.1001@1700000000.000000123`. */
  transactionId: string;
  /** The account id of the node that accepted the transaction. */
  node: string;
  kind: TransactionKind;
  /**
   * The name of the receipt status, such as `SUCCESS` or `WRONG_NONCE`. An injected code that has no name appears in
   * decimal.
   */
  status: string;
  payer: string;
  /**
   * What the account that paid for the Hedera transaction was charged: fees, query payments, and any gas that it paid
   * on the Ethereum sender's behalf. Transferred value and staking rewards are not included. Nor is the sender's own
   * gas, even if the same account is the sender.
   */
  payerDebitTinybars: bigint;
  ethereumHash?: string;
  /** The time of consensus, as the mirror prints it: `seconds.nanoseconds`. */
  consensusTimestamp: string;
  blockNumber: number;
}

export type TransactionKind =
  | 'ETHEREUMTRANSACTION'
  | 'CRYPTOTRANSFER'
  | 'CRYPTOCREATEACCOUNT'
  | 'CRYPTOUPDATEACCOUNT'
  | 'CRYPTODELETE'
  | 'CRYPTOAPPROVEALLOWANCE'
  | 'CRYPTODELETEALLOWANCE'
  | 'CONTRACTCALL'
  | 'CONTRACTCREATEINSTANCE'
  | 'TOKENCREATION'
  | 'TOKENUPDATE'
  | 'TOKENUPDATENFTS'
  | 'TOKENFEESCHEDULEUPDATE'
  | 'TOKENDELETION'
  | 'TOKENMINT'
  | 'TOKENBURN'
  | 'TOKENWIPE'
  | 'TOKENASSOCIATE'
  | 'TOKENDISSOCIATE'
  | 'TOKENFREEZE'
  | 'TOKENUNFREEZE'
  | 'TOKENGRANTKYC'
  | 'TOKENREVOKEKYC'
  | 'TOKENPAUSE'
  | 'TOKENUNPAUSE'
  | 'FILECREATE'
  | 'FILEAPPEND'
  | 'FILEDELETE';

export interface NewAccount {
  /** An ECDSA private key in hex. The account's public key and EVM address are derived from it. */
  privateKey?: string;
  /**
   * Creates a hollow account: one that has this address, but no key until it sends a transaction. If neither
   * `privateKey` nor `evmAddress` is given, a key is generated.
   */
  evmAddress?: string;
  /** The initial balance. Default 10,000 HBAR. */
  balanceTinybars?: bigint;
  receiverSigRequired?: boolean;
}

export interface TokenTransfer {
  /** The token to transfer, as returned by an earlier `transferToken` call. Default: a new fungible token. */
  tokenId?: string;
  /** The sender. Both `from` and `to` take an account id or an address. */
  from: string;
  to: string;
  amount: bigint;
  /** Whether `/contracts/results` lists the transfer, with null `amount` and `gas_used`. Default false. */
  listed?: boolean;
}

export interface ConsensusFaultOptions {
  /** If set, only the Ethereum transaction with this hash is made to fail. */
  ethereumHash?: string;
  /**
   * If true, the transaction reaches the EVM and halts there with the injected status. It uses its nonce and its whole
   * gas limit, and has no other effect.
   *
   * A transaction that is rejected before the EVM keeps its own status, but still uses up one of the injected failures.
   */
  ran?: boolean;
}

/** Reads and controls the consensus state, without mirror lag. An account is an id (`0.0.1001`) or an address. */
export interface ChainControls {
  /** Returns the account's balance in tinybar, or 0 for an unknown account. */
  balanceOf(account: string): bigint;
  nonceOf(account: string): bigint;
  /** The ledger's transactions, oldest first. Excludes the setup transactions that these controls create. */
  records(): ConsensusRecord[];
  /** The ids of the files in Hedera's file service that have not been deleted. */
  liveFiles(): string[];
  /** The current price of one unit of gas. */
  gasPriceTinybars(): bigint;

  /** Creates a funded account immediately, at no cost to the operator. */
  createAccount(account?: NewAccount & { evmAddress?: undefined }): DevnetAccount;
  createAccount(account: NewAccount): Omit<DevnetAccount, 'privateKey'>;
  /**
   * Replaces the account's key with an ECDSA key (a private key in hex, random by default). The account keeps its EVM
   * address.
   */
  changeKey(account: string, privateKey?: string): void;
  /** Grants a staking reward, which the account receives with the next transaction that it pays for. */
  grantStakingReward(account: string, tinybars: bigint): void;
  /**
   * Records a token transfer as if made through Hedera's own API, minting the tokens that the sender needs. The mirror
   * shows an ERC-20 log for the transfer, although no EVM code runs.
   */
  transferToken(transfer: TokenTransfer): { tokenId: string; tokenAddress: string; hash: string };

  /**
   * Sets the time from a node's acceptance of a transaction to consensus. Default 0. Changing the delay does not
   * reorder the transactions that a node has accepted.
   */
  setConsensusDelay(ms: number): void;
  /**
   * Sets the price of one HBAR in US cents. Default 12, at which one unit of gas costs 71 tinybar. With `afterMs`, the
   * rate is published as the next rate, and takes effect at the first whole second after that delay.
   */
  setExchangeRate(centsPerHbar: number, options?: { afterMs?: number }): void;
  /**
   * Simulates congestion, which multiplies fees and the gas price. The mirror's prices do not change. Default 1.
   *
   * With `at: 'consensus'`, nodes accept transactions at the normal fee, and the higher fee applies only when the
   * transactions run.
   */
  setCongestionMultiplier(multiplier: number, options?: { at?: 'consensus' }): void;
  /**
   * Turns mainnet's rate limits on, with all of their capacity available, or off. Default off. A node answers `BUSY`
   * once its share of the network's capacity is used up, and a transaction that exceeds the network-wide limit fails
   * with `THROTTLED_AT_CONSENSUS`.
   */
  setThrottles(on: boolean): void;
  /**
   * Makes the next `count` Ethereum transactions (default 1) fail with this receipt status, before they reach the EVM.
   * Their nonces stay unused. The Hedera fee is charged as usual, plus the intrinsic gas if the status is
   * `CONSENSUS_GAS_EXHAUSTED`.
   *
   * `status` is a name or number from Hedera's `ResponseCodeEnum`. It may also be a number that the enum lacks, which
   * the mirror shows as `UNKNOWN`.
   */
  failAtConsensus(status: string | number, count?: number, options?: ConsensusFaultOptions): void;
  /** Cancels the failures that `failAtConsensus` has queued and that have not happened yet. */
  clearFaults(): void;

  /** Keeps the current block open. New transactions accumulate in that block, so no mirror shows them. */
  holdBlocks(): void;
  /** Closes the current block, even if it is empty, and returns its number. `holdBlocks` stays in effect. */
  cutBlock(): number;
  /** Ends `holdBlocks`, and closes the current block unless it is empty. */
  releaseBlocks(): void;
  /**
   * Executes a signed Ethereum transaction under a new Hedera transaction id, skipping gRPC, the node's checks and the
   * consensus delay. Account 0.0.2 pays the Hedera fee unless `payer` is given. Transactions run in the order of the
   * calls. Submitting the same bytes again adds a `WRONG_NONCE` record for the same hash.
   */
  submitEthereum(
    signed: string | Uint8Array,
    options?: { payer?: string; maxGasAllowanceTinybars?: bigint },
  ): Promise<ConsensusRecord>;
  /**
   * Simulates a failed second submission of an Ethereum transaction, by adding another record with the same hash to the
   * current block. The mirror includes this record in its lists of contract results.
   *
   * The status defaults to `INSUFFICIENT_PAYER_BALANCE`. The record has a transaction index only with `indexed`. If the
   * transaction has not been submitted yet, pass its signed bytes instead of its hash.
   */
  duplicateRecord(hashOrSigned: string, options?: { status?: string; indexed?: boolean }): ConsensusRecord;
}

export type NodeFault = (
  | /**
     * Answers with this precheck code and does not process the request. The code is a name such as `BUSY`, or any
     * number. `costTinybars` (default 0) is the response's `cost`.
     */
    { precheck: string | number; costTinybars?: bigint }
    /** Processes the request, then answers UNAVAILABLE. With `hang`, the node never answers. */
  | { lose: 'answer'; hang?: boolean }
  /** Answers UNAVAILABLE without processing the request. With `hang`, the node never answers. */
  | { lose: 'request'; hang?: boolean }
  /**
   * Answers `OK`, but the transaction never reaches consensus. This node then reports the receipt as `UNKNOWN`, and
   * rejects a resubmission as a duplicate, until the transaction id is 180 s old. Other nodes still accept it.
   */
  | { lose: 'transaction' }
  /**
   * Answers `OK`, and queues the transaction ahead of the previous one that is still pending at this node. This has an
   * effect only with a consensus delay.
   */
  | { reorder: true }
) & {
  /** The requests that the injected fault affects. Default `transactions`, which matches every kind of transaction. */
  on?: 'transactions' | TransactionKind | 'receipts' | 'queries';
  /** Affects only submissions of this Ethereum transaction or, with `on: 'receipts'`, queries for its receipt. */
  ethereumHash?: string;
  /** How many requests the fault affects. Default 1. `Infinity` lasts until `clearFaults`. */
  count?: number;
};

export interface Submission {
  transactionId: string;
  kind: TransactionKind;
  /**
   * The node's answer to the submission: a status name such as `OK`, or a number if the status has no name. `LOST`
   * means that the request was dropped.
   */
  precheck: string;
  maxFeeTinybars: bigint;
  maxGasAllowanceTinybars?: bigint;
  ethereumHash?: string;
}

/** Limits on a consensus node's gRPC connections. An omitted limit is not enforced. */
export interface ConnectionLimits {
  /**
   * Sends a graceful GOAWAY when a connection reaches this age in real time, with ±10% jitter. A real node uses 15,000.
   */
  maxAgeMs?: number;
  /** The HTTP/2 limit on concurrent streams per connection. A real node allows 10. */
  maxConcurrentCalls?: number;
}

export interface NodeControls {
  accountId: string;
  /** The node's gRPC address, as `host:port`. */
  address: string;
  /** The latest 100,000 well-formed transactions that the node received, accepted or not, oldest first. */
  submissions(): Submission[];
  /** Queues a fault (a simulated failure). Each request triggers the oldest queued fault that matches the request. */
  inject(fault: NodeFault): void;
  clearFaults(): void;
  /** Simulates latency: each request and each response is delayed by half of `ms`. Default 0. */
  setRoundTrip(ms: number): void;
  /**
   * Sets the limits for new connections, and closes the open connections with an HTTP/2 GOAWAY. Default: no limits. A
   * call that exceeds `maxConcurrentCalls`, or arrives after a GOAWAY, fails unprocessed with `REFUSED_STREAM`.
   */
  setConnectionLimits(limits: ConnectionLimits): void;
  /** Stops processing requests but keeps connections open. `thaw` processes the requests that arrived meanwhile. */
  freeze(): void;
  thaw(): void;
  /** Closes the port and its connections. Transactions that the node has accepted still reach consensus. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}

export type MirrorFault = (
  | /** Responds with this HTTP status. The body defaults to the mirror's usual error format. */
    { status: number; body?: string; headers?: Record<string, string> }
    /**
     * `hang` never responds, `garbage` returns 200 with a body that is not JSON, `half-body` closes the connection
     * halfway through the real body, and `reset` resets the connection.
     */
  | { fail: 'hang' | 'garbage' | 'half-body' | 'reset' }
  /** Computes the response when the request arrives and sends it after this delay, so the response may be stale. */
  | { delayMs: number }
) & {
  /**
   * The requests that the injected fault affects. This is matched against the path and query, such as
   * `/api/v1/blocks?limit=1`. A string matches as a substring. Default: every request.
   */
  path?: string | RegExp;
  /** How many requests the fault affects. Default 1. `Infinity` lasts until `clearFaults`. */
  count?: number;
};

export interface MirrorControls {
  /** The mirror node's base URL, without the `/api/v1` suffix. */
  url: string;
  /**
   * Sets the time from a block's closing until this mirror shows the block. Default 0. Raising the lag does not hide
   * blocks that the mirror already shows.
   *
   * With `path`, only the matching routes lag, as when another database replica serves them. `path` is compared with
   * the part of the URL path after `/api/v1`, and a string such as `/transactions` matches as a prefix. A later call
   * overrides an earlier one, so a call without `path` sets the lag of every route again.
   */
  setLag(ms: number, options?: { path?: string | RegExp }): void;
  /** The latest 100,000 requests, oldest first, as `GET /api/v1/blocks?limit=1`. */
  requests(): string[];
  resetRequests(): void;
  /** Queues a fault (a simulated failure). Each request triggers the oldest queued fault that matches the request. */
  inject(fault: MirrorFault): void;
  /**
   * Simulates a partial import: the next `count` responses that contain the transaction's results or logs show a null
   * block number, a null index and a block hash of `0x`. Default: until `clearFaults`.
   */
  makeImmature(ethereumHash: string, count?: number): void;
  /** Removes the queued faults, ends `makeImmature`, and resets the connections that a `hang` fault left open. */
  clearFaults(): void;
  /** Closes the port and its connections. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}
