/** What `startDevnet` takes. */
export interface DevnetOptions {
  /** Default 127.0.0.1. */
  host?: string;
  /** The first node's gRPC port. Default 0, any free port; further nodes always take any free port. */
  consensusPort?: number;
  /** Default 0, any free port. */
  mirrorPort?: number;
  /** Take any free port when a requested one is in use, instead of failing. */
  anyPortIfTaken?: boolean;
  /** Consensus nodes, with accounts 0.0.3, 0.0.4 and so on. Default 1. */
  nodes?: number;
  /** Default 0: a block for each transaction at once, and an empty one after 2 s without any. */
  blockTimeMs?: number;
  /** Default 298. */
  chainId?: number;
  /** The time of block 0, for a chain that is already old. Default: now. */
  genesisTimeMs?: number;
  /**
   * Runs as release 0.77 of the consensus node, with code delegation turned on: the EVM is Prague, access lists cost
   * gas, call data has EIP-7623's floor, and transactions of type 4 run. Default false: release 0.75, and Cancun.
   */
  pectra?: boolean;
  /** Default: a mirror of version 0.160, reached directly. */
  mirror?: MirrorOptions;
}

/** What sets a real deployment of the mirror node apart. */
export interface MirrorOptions {
  /** Repeats each good answer to a GET for as long as the real mirror's `Cache-Control` allows, by the network's clock. */
  cdn?: boolean;
  /**
   * The next rate file comes ten minutes late. Until then `/network/exchangerate` shows the expired rate as current,
   * and `/network/fees` without a timestamp gives the old price.
   */
  staleFee?: boolean;
  /**
   * Answers as version 0.154 of April 2026: access lists are RLP in hex, `transaction_index` counts every Hedera
   * transaction, token transfers have no row among the results, and an unknown contract's logs and state are a 404.
   * It ignores a call's state overrides without a word.
   */
  older?: boolean;
  /** Answers 400 to a call with state overrides, as a mirror does unless its operator has turned them on. */
  refusesStateOverrides?: boolean;
}

export interface DevnetAccount {
  accountId: string;
  /** Lower case. */
  address: string;
  privateKey: `0x${string}`;
}

/** A running Hedera network: consensus nodes over gRPC and a mirror node over REST. */
export interface Devnet {
  chainId: number;
  /** Without `/api/v1`. */
  mirrorUrl: string;
  /** From `host:port` to the node's account, as the SDK takes it. */
  network: Record<string, string>;
  /** An ordinary account that pays fees. Its key is ECDSA in DER, and public knowledge. */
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
   * Moves the clock forward and closes a block. Consensus delay and mirror lag run on this clock, so what they held
   * back comes due. The SDK dates transactions by the real clock, so after about 100 s the nodes find them expired.
   */
  advanceClock(ms: number): void;
  /** Resolves once every accepted transaction has reached consensus and, unless its block is held, every mirror. */
  idle(): Promise<void>;
  chain: ChainControls;
  /** In the order of `network`. */
  nodes: [NodeControls, ...NodeControls[]];
  mirror: MirrorControls;
  /** Starts a further mirror of the same chain, with its own port, lag and faults. It closes with the devnet. */
  addMirror(options?: MirrorOptions): Promise<MirrorControls>;
}

/** What reached consensus. */
export interface ConsensusRecord {
  /** As the SDK prints it: `0.0.1001@1700000000.000000123`. */
  transactionId: string;
  /** The account of the node that took it. */
  node: string;
  kind: TransactionKind;
  /** Hedera's name, such as `SUCCESS` or `WRONG_NONCE`. An injected code that has no name appears in decimal. */
  status: string;
  payer: string;
  /** Fees, gas subsidy and query payments: not value sent or received, rewards, or a payer's gas as the sender. */
  payerDebitTinybars: bigint;
  ethereumHash?: string;
  /** As the mirror prints it: `seconds.nanoseconds`. */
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
  /** An ECDSA private key in hex, which gives the account its key and its alias. */
  privateKey?: string;
  /** An alias alone. The account is hollow until it first sends. With neither, a key is generated. */
  evmAddress?: string;
  /** Default 10,000 HBAR. */
  balanceTinybars?: bigint;
  receiverSigRequired?: boolean;
}

export interface TokenTransfer {
  /** An id that an earlier call returned. Without one, a new fungible token is made. */
  tokenId?: string;
  /** Account ids or addresses. */
  from: string;
  to: string;
  amount: bigint;
  /** Whether `/contracts/results` lists a row for it, with null `amount` and `gas_used`. Default false. */
  listed?: boolean;
}

export interface ConsensusFaultOptions {
  /** Affects only the Ethereum transaction with this hash. */
  ethereumHash?: string;
  /**
   * The status comes from a halt inside the EVM: the nonce and the whole gas limit are used, and the call has no effect.
   * A transaction that is rejected before the EVM keeps its own status, but still counts towards `count`.
   */
  ran?: boolean;
}

/** The ledger, as consensus has it. Accounts are named by id (`0.0.1001`) or by address. */
export interface ChainControls {
  /** Tinybar; 0 for an unknown account. */
  balanceOf(account: string): bigint;
  nonceOf(account: string): bigint;
  /** The ledger's transactions, oldest first. What the controls set up themselves (accounts, tokens) is left out. */
  records(): ConsensusRecord[];
  /** The ids of files that are not deleted. */
  liveFiles(): string[];
  /** Tinybar for one gas, now. */
  gasPriceTinybars(): bigint;

  /** Makes a funded account at once. It costs the operator nothing. */
  createAccount(account?: NewAccount & { evmAddress?: undefined }): DevnetAccount;
  createAccount(account: NewAccount): Omit<DevnetAccount, 'privateKey'>;
  /** Gives the account another ECDSA key (a private key in hex; default a random one). Its alias stays. */
  changeKey(account: string, privateKey?: string): void;
  /** Pays the reward with the next transaction that the account pays for. */
  grantStakingReward(account: string, tinybars: bigint): void;
  /** A native token transfer, for which the sender is given the tokens. It leaves a synthetic ERC-20 log, and no result. */
  transferToken(transfer: TokenTransfer): { tokenId: string; tokenAddress: string; hash: string };

  /** The time from a node's acceptance to consensus. Default 0. A node keeps its order even when this changes. */
  setConsensusDelay(ms: number): void;
  /**
   * Default 12, at which gas costs 71 tinybar. With `afterMs` it is published as the next rate, and takes over at the
   * first whole second after that time.
   */
  setExchangeRate(centsPerHbar: number, options?: { afterMs?: number }): void;
  /**
   * Multiplies fees and the gas price, at precheck and at consensus. The mirror's prices do not change. Default 1.
   * With `at: 'consensus'`, prechecks use the normal fee, as if the congestion began after each precheck.
   */
  setCongestionMultiplier(multiplier: number, options?: { at?: 'consensus' }): void;
  /**
   * Switches mainnet's throttles on, with empty buckets, or off. Default off. A node answers `BUSY` beyond its share,
   * and what exceeds the whole network's limit ends as `THROTTLED_AT_CONSENSUS`.
   */
  setThrottles(on: boolean): void;
  /**
   * Ends the next `count` Ethereum transactions (default 1) with this receipt status, before they reach the EVM. The
   * nonce stays unused and the payer pays the ordinary fee, plus the abort charge for `CONSENSUS_GAS_EXHAUSTED`.
   * `status` is a name or number from Hedera's `ResponseCodeEnum`, or a number that the enum lacks, which the mirror
   * shows as `UNKNOWN`.
   */
  failAtConsensus(status: string | number, count?: number, options?: ConsensusFaultOptions): void;
  /** Withdraws what `failAtConsensus` has left. */
  clearFaults(): void;

  /** Keeps the current block open, so that it gathers transactions and no mirror sees them. */
  holdBlocks(): void;
  /** Closes the current block, even an empty one, and gives its number. A hold stays in force. */
  cutBlock(): number;
  /** Ends a hold, and closes the current block if it has any transaction. */
  releaseBlocks(): void;
  /**
   * Takes signed Ethereum bytes straight to consensus under a new id: no gRPC, precheck or delay. The treasury pays
   * unless `payer` is given. Calls run in the order they were made. The same bytes again leave a further record
   * (`WRONG_NONCE`) for the same hash.
   */
  submitEthereum(
    signed: string | Uint8Array,
    options?: { payer?: string; maxGasAllowanceTinybars?: bigint },
  ): Promise<ConsensusRecord>;
  /**
   * Adds a further, failed record for an Ethereum hash to the current block. Unlike a `WRONG_NONCE` it shows in lists.
   * The status defaults to `INSUFFICIENT_PAYER_BALANCE`. With `indexed` it takes up a transaction index; otherwise
   * its index is null. For a failure before the real execution, pass the signed bytes instead of the hash.
   */
  duplicateRecord(hashOrSigned: string, options?: { status?: string; indexed?: boolean }): ConsensusRecord;
}

export type NodeFault = (
  | /**
     * Answers with this precheck code and does not process the request. The code is a name such as `BUSY`, or any
     * number. `costTinybars` (default 0) is the response's `cost`.
     */
    { precheck: string | number; costTinybars?: bigint }
    /** Handles the request, then answers UNAVAILABLE, or with `hang` not at all. */
  | { lose: 'answer'; hang?: boolean }
  /** The same, without handling it. */
  | { lose: 'request'; hang?: boolean }
  /**
   * Says `OK`, and never brings it to consensus. Until 180 s after its valid start, its receipt here is `UNKNOWN` and
   * its id a duplicate. Another node takes it.
   */
  | { lose: 'transaction' }
  /** Says `OK`, and puts it before the last one that waits at this node. Only a consensus delay makes any wait. */
  | { reorder: true }
) & {
  /** What it strikes. Default `transactions`, of any kind. */
  on?: 'transactions' | TransactionKind | 'receipts' | 'queries';
  /** Affects only submissions of this Ethereum transaction or, with `on: 'receipts'`, queries for its receipt. */
  ethereumHash?: string;
  /** How many requests it strikes. Default 1; `Infinity` lasts until `clearFaults`. */
  count?: number;
};

export interface Submission {
  transactionId: string;
  kind: TransactionKind;
  /** The precheck code's name (in decimal if it has none), or `LOST` for a request that was dropped. */
  precheck: string;
  maxFeeTinybars: bigint;
  maxGasAllowanceTinybars?: bigint;
  ethereumHash?: string;
}

/** An omitted limit is off. */
export interface ConnectionLimits {
  /** Sends a graceful GOAWAY when a connection reaches this age in real time, with ±10% jitter. A real node: 15,000. */
  maxAgeMs?: number;
  /** The HTTP/2 limit on concurrent streams per connection. A real node: 10. */
  maxConcurrentCalls?: number;
}

export interface NodeControls {
  accountId: string;
  /** `host:port`. */
  address: string;
  /** The latest 100,000 well-formed transactions that arrived, accepted or not, oldest first. */
  submissions(): Submission[];
  /** Faults queue up, and a request meets the first that matches it. */
  inject(fault: NodeFault): void;
  clearFaults(): void;
  /** Delays each request, and then its answer, by half of this. Default 0. */
  setRoundTrip(ms: number): void;
  /**
   * Replaces the limits for new connections, and gracefully closes the open connections. Default: no limits. A call
   * that exceeds the limit, or arrives after the GOAWAY, ends with `REFUSED_STREAM` and is not processed.
   */
  setConnectionLimits(limits: ConnectionLimits): void;
  /** Keeps connections open and handles nothing. What arrived meanwhile is handled on `thaw`. */
  freeze(): void;
  thaw(): void;
  /** Closes the port and its connections. What the node had accepted still reaches consensus. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}

export type MirrorFault = (
  | /** Answers with this status. The body defaults to the mirror's own error form. */
    { status: number; body?: string; headers?: Record<string, string> }
    /** Never answers; answers 200 with bytes that are not JSON; cuts the true body off halfway; resets the connection. */
  | { fail: 'hang' | 'garbage' | 'half-body' | 'reset' }
  /** Gives the true answer, as of the request's arrival, this much later. */
  | { delayMs: number }
) & {
  /** Matched against path and query, such as `/api/v1/blocks?limit=1`. A string matches anywhere. Default: all. */
  path?: string | RegExp;
  /** How many requests it strikes. Default 1; `Infinity` lasts until `clearFaults`. */
  count?: number;
};

export interface MirrorControls {
  /** Without `/api/v1`. */
  url: string;
  /**
   * The time from a block's closing until this mirror shows the block. Default 0. Visible blocks stay visible.
   *
   * With `path`, only the matching routes lag, as when they are served by another database replica. `path` is matched
   * against the path below `/api/v1` without its query, and a string matches as a prefix (`/transactions`). The latest
   * matching call wins, so a later call without `path` sets the lag of every route again.
   */
  setLag(ms: number, options?: { path?: string | RegExp }): void;
  /** The latest 100,000 requests, oldest first, as `GET /api/v1/blocks?limit=1`. */
  requests(): string[];
  resetRequests(): void;
  /** Faults queue up, and a request meets the first that matches it. */
  inject(fault: MirrorFault): void;
  /**
   * Shows the hash's results and logs with a null block number and index and a block hash of `0x`, in the next
   * `count` answers that hold them. Default: until `clearFaults`.
   */
  makeImmature(ethereumHash: string, count?: number): void;
  /** Also resets the connections that `hang` holds. */
  clearFaults(): void;
  /** Closes the port and its connections. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}
