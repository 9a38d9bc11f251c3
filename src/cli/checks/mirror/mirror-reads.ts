// One trial for each kind of read that the relay makes from a mirror node. Each trial calls the relay's own client, so
// it sends the same query and validates the answer in the same way.

import type { Config } from '../../../config/load-config.js';
import { between, type MirrorNodeClient } from '../../../hedera/mirror-node-client.js';
import { hasRun } from '../../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../../hedera/mirror/ledger-records.js';
import { describeRefusal, IDENTITY_CALL } from '../../../hedera/mirror/pool/health/services.js';
import { payerOf, type TransactionId } from '../../../hedera/transaction-id.js';
import { UnavailableError, unlessUnavailable } from '../../../rpc/errors.js';
import { ZERO_WORD } from '../../../rpc/hex.js';

/** Hedera's treasury account. It stands in for records of which the mirror has no example. */
const TREASURY = '0.0.2';
const SAMPLE_SIZE = 25;
/**
 * The routes that only simulations read. The last one uses the treasury's id as a token id, so even a working mirror
 * may answer it with 404.
 */
const SIMULATION_PATHS = [
  `accounts/${TREASURY}/tokens`,
  `accounts/${TREASURY}/allowances/crypto`,
  `accounts/${TREASURY}/allowances/tokens`,
  `accounts/${TREASURY}/allowances/nfts`,
  `accounts/${TREASURY}/airdrops/outstanding`,
  `tokens/${TREASURY}/nfts`,
];

/** Existing records to ask the mirror about. A new chain may have no transaction yet. */
export interface Samples {
  block: Pick<MirrorBlock, 'number' | 'timestamp'>;
  transactionId?: TransactionId;
  /** The hash of a transaction that ran in the EVM. */
  hash?: string;
  /** The hash of a successful call of a contract's function, for which the mirror should have call frames. */
  callHash?: string;
  contractId?: string;
  /** The chain id of the newest successful Ethereum transaction that was signed for a chain. */
  chainId?: bigint;
}

/** Thrown by a trial if the mirror serves a route but lacks data that it should have. This is reported as a warning. */
export class MissingDataError extends UnavailableError {}

/** For checking a web3 service when no REST API works. Its reads need no existing record. */
export const NO_SAMPLES: Samples = { block: { number: 0n, timestamp: { from: 0n, to: 0n } } };

export interface Trial {
  run(mirror: MirrorNodeClient, samples: Samples): Promise<unknown>;
  /** Set if the mirror's web3 service answers this read, so that it goes to MIRROR_NODE_URL_WEB3. */
  isWeb3?: true;
  /** Whether a relay with these settings makes this read. The default is that it does. */
  isUsed?(config: Config): boolean;
  /** Set if the relay can work without this read, so that a failure is only a warning. */
  isOptional?: true;
  /** Set if a working mirror may answer this read with HTTP 400. */
  mayBeRejected?: true;
  /** What stops working if the read fails. */
  neededFor: string;
  /** A remedy that is specific to this read. */
  hint?: string;
}

/** The client's methods that read from the mirror. `onOneMirror` only runs other methods. */
type MirrorRead = Exclude<
  {
    [Name in keyof MirrorNodeClient]: ReturnType<MirrorNodeClient[Name]> extends Promise<unknown> | AsyncGenerator
      ? Name
      : never;
  }[keyof MirrorNodeClient],
  'onOneMirror'
>;

async function firstPage<Item>(pages: AsyncGenerator<Item[]>): Promise<Item[]> {
  for await (const page of pages) return page;
  return [];
}

const during = ({ timestamp }: Samples['block']): { timestamp: string[] } => ({
  timestamp: between(timestamp.from, timestamp.to),
});

const accountOf = ({ transactionId }: Samples): string => (transactionId ? payerOf(transactionId) : TREASURY);

/**
 * Finds a recent transaction and contract result, so that `check` can test the mirror's routes with ids that exist.
 * Failures are ignored here, because the test of the failing route reports them.
 */
export async function findSamples(mirror: MirrorNodeClient, block: MirrorBlock): Promise<Samples> {
  const [transactions = [], results = []] = await Promise.all([
    mirror.newestTransactions({ limit: SAMPLE_SIZE }).catch(unlessUnavailable),
    firstPage(mirror.contractResults({ order: 'desc', limit: SAMPLE_SIZE })).catch(unlessUnavailable),
  ]);
  const succeeded = results.filter(
    (result) => hasRun(result) && result.result === 'SUCCESS' && result.hash !== ZERO_WORD && result.gas_used,
  );
  // Take the transaction that used the least gas, because it is the cheapest for the mirror to trace.
  const [cheapest] = [...succeeded].sort((a, b) => Number((a.gas_used ?? 0n) - (b.gas_used ?? 0n)));
  return {
    block,
    transactionId: transactions.at(-1)?.transaction_id,
    hash: cheapest?.hash,
    callHash: succeeded.find((result) => result.contract_id && result.function_parameters !== '0x')?.hash,
    contractId: results.find((result) => result.contract_id)?.contract_id ?? undefined,
    chainId: succeeded.find((result) => result.r && result.chain_id)?.chain_id ?? undefined,
  };
}

/** The type requires a trial for every read, so a read that is added to the client does not compile without one. */
export const TRIALS: Record<MirrorRead, Trial> = {
  latestBlock: { neededFor: 'every read', run: (mirror) => mirror.latestBlock() },
  earliestBlock: { neededFor: 'blocks', run: (mirror) => mirror.earliestBlock() },
  blockAt: { neededFor: 'receipts', run: (mirror, { block }) => mirror.blockAt(block.timestamp.from) },
  block: { neededFor: 'blocks', run: (mirror, { block }) => mirror.block(block.number) },
  blocks: { neededFor: 'blocks', run: (mirror, { block }) => mirror.blocks({ from: block.number, to: block.number }) },

  account: { neededFor: 'balances, nonces and sends', run: (mirror, samples) => mirror.account(accountOf(samples)) },
  balanceSnapshot: {
    neededFor: 'past balances',
    run: (mirror, samples) => mirror.balanceSnapshot(accountOf(samples), samples.block.timestamp.to),
  },
  contract: { neededFor: 'eth_getCode', run: (mirror, { contractId = TREASURY }) => mirror.contract(contractId) },
  storage: {
    neededFor: 'eth_getStorageAt',
    run: (mirror, { contractId = TREASURY }) => mirror.storage(contractId, { slot: ZERO_WORD }),
  },
  token: { neededFor: "tokens' code and addresses", run: (mirror) => mirror.token(TREASURY) },
  schedule: { neededFor: 'eth_getCode', run: (mirror) => mirror.schedule(TREASURY) },

  contractResult: { neededFor: 'receipts', run: (mirror, { hash = ZERO_WORD }) => mirror.contractResult(hash) },
  contractResults: {
    neededFor: 'blocks',
    run: (mirror, { block }) => firstPage(mirror.contractResults(during(block))),
  },
  logs: {
    neededFor: 'logs',
    run: (mirror, { block, contractId = TREASURY }) => firstPage(mirror.logs(during(block), contractId)),
  },
  // This also covers `logs` without an address, which uses the same route.
  firstLog: { neededFor: 'logs and blocks', run: (mirror, { hash = ZERO_WORD }) => mirror.firstLog(hash) },

  transactions: {
    neededFor: 'blocks and the budget',
    run: (mirror, samples) =>
      firstPage(mirror.transactions({ 'account.id': accountOf(samples), ...during(samples.block) })),
  },
  newestTransactions: { neededFor: 'the budget', run: (mirror) => mirror.newestTransactions({ limit: 1 }) },
  transactionEntries: {
    neededFor: 'sends',
    isUsed: ({ READ_ONLY }) => !READ_ONLY,
    run: (mirror, { transactionId = `${TREASURY}-1-000000000` }) => mirror.transactionEntries(transactionId),
  },

  gasPrice: {
    neededFor: 'gas prices, blocks and sends',
    hint: 'on a network without the fee file 0.0.111, this route needs mirror 0.161 or later',
    async run(mirror, { block }) {
      // Ask for the current price last, because a 404 for a trial's last request is reported as a missing route.
      const pastPrice = await mirror.gasPrice(block.timestamp.to);
      if ((await mirror.gasPrice()) === null) throw new UnavailableError('mirror node', 'it has no gas price');
      if (pastPrice === null) throw new UnavailableError('mirror node', 'it has no gas price for a given ?timestamp=');
    },
  },
  exchangeRates: { neededFor: 'gas prices and sends', run: (mirror) => mirror.exchangeRates() },
  addressBook: {
    neededFor: "the consensus nodes' current addresses and certificates",
    isUsed: ({ READ_ONLY, HEDERA_NETWORK, CLIENT_TRANSPORT_SECURITY }) =>
      !READ_ONLY && (typeof HEDERA_NETWORK === 'string' || CLIENT_TRANSPORT_SECURITY),
    // The relay has a built-in list of each public network's nodes. The check of the nodes shows whether that works.
    isOptional: true,
    run: (mirror) => mirror.addressBook(),
  },

  forward: {
    neededFor: 'simulations',
    hint: 'to go without simulations, turn SIMULATION_ENABLED off',
    isUsed: ({ SIMULATION_ENABLED }) => SIMULATION_ENABLED,
    async run(mirror) {
      // Stop at the first 404, because the check reports a missing route only if the last request got the 404.
      for (const path of SIMULATION_PATHS) if ((await mirror.forward(`${path}?limit=1`)).status === 404) return;
    },
  },

  call: {
    neededFor: 'eth_call and eth_estimateGas',
    isWeb3: true,
    async run(mirror) {
      const result = await mirror.call(IDENTITY_CALL);
      if (typeof result === 'string') return;
      throw new UnavailableError('mirror node', describeRefusal(result.status, result.message));
    },
  },
  actions: {
    neededFor: 'traces',
    hint: 'to go without traces, turn DEBUG_API_ENABLED off',
    isUsed: ({ DEBUG_API_ENABLED }) => DEBUG_API_ENABLED,
    async run(mirror, { callHash }) {
      const frames = await firstPage(mirror.actions(callHash ?? ZERO_WORD));
      if (callHash === undefined || frames.length > 0) return;
      throw new MissingDataError('mirror node', `it has no call frames for the contract call ${callHash}`);
    },
  },
  opcodes: {
    neededFor: 'opcode traces',
    hint: 'to go without opcode traces, turn OPCODELOGGER_ENABLED off',
    isWeb3: true,
    // The mirror cannot replay every transaction.
    mayBeRejected: true,
    isUsed: ({ DEBUG_API_ENABLED, OPCODELOGGER_ENABLED }) => DEBUG_API_ENABLED && OPCODELOGGER_ENABLED,
    async run(mirror, { hash }) {
      const replay = await mirror.opcodes(hash ?? ZERO_WORD, { stack: false, memory: false, storage: false }, () => 0);
      // A mirror that has opcode traces turned off answers 404 even for a transaction that it knows.
      if (hash !== undefined && replay === null) throw new UnavailableError('mirror node', 'it answered HTTP 404');
    },
  },
};
