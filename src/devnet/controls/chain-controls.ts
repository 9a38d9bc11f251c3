// This folder declares the controls with which tests inspect the devnet and inject faults: into the chain (this file),
// into a consensus node, and into a mirror node. Tests reach them through `devnet.controls`.

import type { TransactionKind } from '../../engine/transaction-kind.js';

export interface DevnetAccount {
  accountId: string;
  /** The account's EVM address, in lower case. */
  address: string;
  privateKey: `0x${string}`;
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
