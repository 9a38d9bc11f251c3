// `hbar-relay check --live` sends a few real transactions to test the relay's assumptions about a network.
//
// This file runs the steps in order. `plan.ts` signs the transactions and computes their maximum cost. `live-sender.ts`
// sends them and waits for the results. `judge-outcomes.ts` checks each status and fee. `judge-blocks.ts` checks the
// resulting blocks, through a temporary relay from `reader.ts`. `live-command.ts` and `live-text.ts` handle the
// terminal.

import { pino } from 'pino';
import secp256k1 from 'secp256k1';
import { ConfigError } from '../../config/config-error.js';
import { devnetConnection } from '../../config/devnet-settings.js';
import { loadConfig, type Config, type Environment } from '../../config/load-config.js';
import type { PrivateKey } from '../../config/values/private-key.js';
import { runsPectra } from '../../hedera/hapi-version.js';
import { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { MirrorPool } from '../../hedera/mirror/mirror-pool.js';
import { SDKClient } from '../../hedera/sdk-client.js';
import { payerSigners } from '../../hedera/signer.js';
import { divideUp, formatHbar, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { RpcError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import { openOperatorSigner } from '../../server/plugins/operator-signer.js';
import type { Clock, Runtime } from '../../telemetry/runtime.js';
import { findingsFor, failed, quietRuntime, warning, type Finding, type Verdict } from '../checks/finding.js';
import { LiveSender, type Outcome } from './live-sender.js';
import { judgeBlocks } from './judge-blocks.js';
import { judgeOrder, judgeOutcome } from './judge-outcomes.js';
import { planTrials, type Plan } from './plan.js';
import { openReader, type Reader } from './reader.js';

const SENDER_KEY_HINT = 'give the key of a funded account that has an EVM address with --sender-key-file';

/** The planned transactions and their maximum cost, which the operator is asked to confirm. */
export interface Quote {
  plan: Plan;
  /** The account id of the operator, which pays the fees and any sponsored gas. */
  operator: string;
  /** The account id of the transactions' sender, which pays for any gas that the operator does not sponsor. */
  sender: string;
}

export interface LiveOptions {
  /** The key that signs the Ethereum transactions. Defaults to the operator's key. */
  senderKey?: PrivateKey;
  /** Asks whether to go ahead. Nothing is sent unless it resolves to true. */
  confirm: (quote: Quote) => Promise<boolean>;
  clock?: Clock;
}

export interface LiveResult {
  config: Config;
  declined: boolean;
  findings: Finding[];
  outcomes: Outcome[];
  /** The Hedera API (HAPI) version of the latest block. */
  hapiVersion?: string | null;
}

interface Parts {
  config: Config;
  operator: NonNullable<Config['operator']>;
  mirror: MirrorNodeClient;
  reader: Reader;
}

/**
 * Plans the transactions and their cost. Throws a ConfigError if the sender's key is not ECDSA, or its account does not
 * exist or has too little HBAR.
 */
async function quote({ config, operator, mirror, reader }: Parts, { curve, secret }: PrivateKey): Promise<Quote> {
  if (curve !== 'secp256k1')
    throw new ConfigError([`an ED25519 key cannot sign Ethereum transactions: ${SENDER_KEY_HINT}`]);
  const address = addressOfPublicKey(secp256k1.publicKeyCreate(secret));
  const account = await mirror.account(address);
  if (!account) throw new ConfigError([`no account has the sender's address ${address}: ${SENDER_KEY_HINT}`]);
  const plan = planTrials({
    sender: { secret, address },
    chainId: config.CHAIN_ID,
    nonce: BigInt(await reader.call<string>('eth_getTransactionCount', address, 'latest')),
    gasPriceTinybars: divideUp(BigInt(await reader.call<string>('eth_gasPrice')), WEIBARS_PER_TINYBAR),
    rates: await mirror.exchangeRates(),
    pectra: runsPectra(await mirror.latestBlock()),
  });
  const needed = plan.senderTinybars + (account.account === operator.accountId ? plan.operatorTinybars : 0n);
  if ((account.balance?.balance ?? 0n) < needed) {
    throw new ConfigError([`the sender ${account.account} needs ${formatHbar(needed)} HBAR, and holds less`]);
  }
  return { plan, operator: operator.accountId, sender: account.account };
}

/**
 * Sends the planned transactions and records their outcomes. Stops at the first failure, because its cause could make
 * the remaining transactions cost more than the operator agreed to.
 */
async function sendAll(
  { singles, series }: Plan,
  liveSender: LiveSender,
  { findings, outcomes }: LiveResult,
): Promise<void> {
  const node = await liveSender.findNode();
  if (node === undefined) {
    findings.push({ subject: 'consensus', ...failed('no node answers, so nothing was sent') });
    return;
  }
  for (const trials of [...singles.map((trial) => [trial]), series]) {
    const sent: Outcome[] = [];
    for (const trial of trials) {
      sent.push(await liveSender.send(trial, node));
      if (sent.at(-1)?.precheck !== 'OK') break;
    }
    outcomes.push(...sent);
    // Wait for every transaction even if tracking one of them fails, so that the report shows what each one cost.
    const followed = await Promise.allSettled(sent.map((outcome) => liveSender.follow(outcome)));
    for (const end of followed) if (end.status === 'rejected') throw end.reason;

    const verdicts = sent.map((outcome): Verdict => {
      const { status, detail } = judgeOutcome(outcome);
      return { status, detail: `${outcome.trial.name}: ${detail}` };
    });
    const order = judgeOrder(sent);
    findings.push(...findingsFor('transaction', verdicts), ...findingsFor('order', order ? [order] : []));
    if (verdicts.some(({ status }) => status === 'failed')) return;
  }
}

/**
 * Creates a runtime that turns logged warnings into findings, so that the consensus client's warnings, such as a
 * certificate mismatch, appear in the report.
 */
function runtimeLoggingToFindings(findings: Finding[], clock: Clock): Runtime {
  const write = (line: string): void => {
    const { msg, node, err } = JSON.parse(line) as { msg: string; node?: string; err?: string | { message: string } };
    const details = [msg, node, typeof err === 'object' ? err.message : err].filter((part) => part !== undefined);
    findings.push({ subject: 'consensus', ...warning(details.join(': ')) });
  };
  return { ...quietRuntime(), clock, logger: pino({ level: 'warn' }, { write }) };
}

async function runOnEmbeddedDevnet(settings: Environment, config: Config, options: LiveOptions): Promise<LiveResult> {
  const { startDevnet } = await import('../../devnet/devnet.js');
  const devnet = await startDevnet({ chainId: config.CHAIN_ID, blockTimeMs: config.DEVNET_BLOCK_TIME_MS });
  const result = await runLive({ ...settings, ...devnetConnection(devnet) }, options).finally(() => devnet.close());
  return { ...result, config };
}

/**
 * Sends a few transactions, and compares the network's behaviour with the relay's assumptions. Throws a ConfigError if
 * the settings or the sender's account are not suitable.
 */
export async function runLive(settings: Environment, options: LiveOptions): Promise<LiveResult> {
  const { senderKey, confirm, clock = Date } = options;
  const config = loadConfig(settings);
  const { HEDERA_NETWORK: network, operator } = config;
  if (network === 'devnet') return runOnEmbeddedDevnet(settings, config, options);
  if (!operator) throw new ConfigError(['--live sends transactions, so it needs an operator and no READ_ONLY']);
  const key = senderKey ?? operator.key;
  if (!key) throw new ConfigError([`a plugin's signer cannot be the sender of the transactions: ${SENDER_KEY_HINT}`]);

  const result: LiveResult = { config, declined: false, findings: [], outcomes: [] };
  const reader = await openReader(settings, clock);
  const pool = new MirrorPool(config, { ...quietRuntime(), clock });
  const mirror = new MirrorNodeClient(pool);
  let consensus: SDKClient | undefined;
  let plugins: Awaited<ReturnType<typeof openOperatorSigner>> | undefined;
  try {
    plugins = await openOperatorSigner(config, quietRuntime());
    result.hapiVersion = (await mirror.latestBlock()).hapi_version;
    const quoted = await quote({ config, operator, mirror, reader }, key);
    if (!(await confirm(quoted))) return { ...result, declined: true };

    const payer = operator.accountId;
    const signers = payerSigners(config, plugins.signer);
    consensus = new SDKClient({ network, signers, config, mirror }, runtimeLoggingToFindings(result.findings, clock));
    const liveSender = new LiveSender({ consensus, mirror, clock, payer, payerIsSender: quoted.sender === payer });
    await sendAll(quoted.plan, liveSender, result);
    result.findings.push(...findingsFor('block', await judgeBlocks(result.outcomes, reader, clock)));
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    result.findings.push({ subject: 'mirror', ...failed(`the check could not go on: ${error.message}`) });
  } finally {
    await Promise.all([consensus?.close(), plugins?.close(), pool.close(), reader.close()]);
  }
  return result;
}
