/** What a node's precheck status means for a transaction. */
type PrecheckAction =
  /** The node has the transaction. */
  | 'accepted'
  /** The node may or may not have the transaction, so only a receipt or the id's expiry can decide. */
  | 'uncertain'
  /** The signed bytes are invalid, so the transaction is dropped. */
  | 'drop'
  /** Retry with the fee that the node requires. */
  | 'raise fee'
  /**
   * The payer's balance or key, or the relay's clock, is wrong. Tell a caller that is still waiting, and otherwise
   * retry.
   */
  | 'payer fault'
  /** The node is overloaded. Retry through another node, and never report the status. */
  | 'busy'
  /**
   * The node is not taking part in consensus, as during an upgrade. Avoid it for a while, and retry through another.
   */
  | 'node inactive'
  /**
   * The node has not finished starting. Avoid it for a while, and report the status only once several nodes give it.
   */
  | 'node starting'
  /** The cause may be the node or the transaction. Try other nodes, and report the status only once several agree. */
  | 'try another node';

/** What a receipt's status means for an Ethereum transaction. */
type ReceiptAction =
  /** Only the EVM produces the status, so the nonce has been used. */
  | 'executed'
  /** The signed bytes are invalid, so the transaction is dropped. */
  | 'drop'
  /** A throttle of the network was full. Retry with backoff. */
  | 'throttled'
  /** Ask the mirror whether the nonce was used. If not, repeat the prechecks, and retry if they pass. */
  | 'verify'
  /**
   * For a status that can arise before or during EVM execution. Ask the mirror whether the nonce was used. If not, the
   * signed bytes are invalid, so drop the transaction.
   */
  | 'verify, then drop'
  /** Like `verify`, but retry for up to two minutes, because the account that pays the fees may be refilled soon. */
  | 'verify, then wait';

interface Actions {
  precheck: PrecheckAction;
  receipt: ReceiptAction;
}

/**
 * The actions for a status that `ACTIONS` does not list. Hedera adds statuses with every release, so an unknown status
 * must never blame the sender.
 */
const DEFAULT: Actions = { precheck: 'try another node', receipt: 'verify' };

const ACTIONS = new Map<string, Partial<Actions>>([
  ['OK', { precheck: 'accepted' }],
  ['DUPLICATE_TRANSACTION', { precheck: 'accepted' }],
  ['UNKNOWN', { precheck: 'uncertain' }],

  ['SUCCESS', { receipt: 'executed' }],
  ['CONTRACT_REVERT_EXECUTED', { receipt: 'executed' }],
  ['CONTRACT_EXECUTION_EXCEPTION', { receipt: 'executed' }],

  ['INVALID_ETHEREUM_TRANSACTION', { precheck: 'drop', receipt: 'drop' }],
  ['MAX_GAS_LIMIT_EXCEEDED', { precheck: 'drop', receipt: 'drop' }],
  ['TRANSACTION_OVERSIZE', { precheck: 'drop', receipt: 'drop' }],
  ['WRONG_CHAIN_ID', { precheck: 'drop', receipt: 'drop' }],
  ['INSUFFICIENT_GAS', { precheck: 'drop', receipt: 'verify, then drop' }],
  ['INVALID_SOLIDITY_ADDRESS', { precheck: 'drop', receipt: 'verify, then drop' }],

  ['INSUFFICIENT_TX_FEE', { precheck: 'raise fee' }],

  // A node's precheck looks only at the Hedera account that pays the fee. In a receipt, INSUFFICIENT_PAYER_BALANCE and
  // INVALID_SIGNATURE can also refer to the Ethereum sender.
  ['INSUFFICIENT_PAYER_BALANCE', { precheck: 'payer fault', receipt: 'verify, then wait' }],
  ['INVALID_SIGNATURE', { precheck: 'payer fault' }],
  ['INVALID_TRANSACTION_START', { precheck: 'payer fault' }],
  ['PAYER_ACCOUNT_DELETED', { precheck: 'payer fault' }],
  ['PAYER_ACCOUNT_NOT_FOUND', { precheck: 'payer fault' }],
  ['TRANSACTION_EXPIRED', { precheck: 'payer fault' }],

  ['BUSY', { precheck: 'busy' }],
  ['PLATFORM_TRANSACTION_NOT_CREATED', { precheck: 'busy' }],
  ['INVALID_NODE_ACCOUNT', { precheck: 'node inactive' }],
  ['PLATFORM_NOT_ACTIVE', { precheck: 'node inactive' }],
  ['CREATING_SYSTEM_ENTITIES', { precheck: 'node starting' }],
  ['WAITING_FOR_LEDGER_ID', { precheck: 'node starting' }],

  ['CONSENSUS_GAS_EXHAUSTED', { receipt: 'throttled' }],
  ['THROTTLED_AT_CONSENSUS', { receipt: 'throttled' }],
]);

/** The one table that maps a stage and a Hedera status to what the relay does. */
export function actionFor<Stage extends keyof Actions>(stage: Stage, status: string): Actions[Stage] {
  return ACTIONS.get(status)?.[stage] ?? DEFAULT[stage];
}
