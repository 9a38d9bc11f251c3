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
import { signerOf } from '../../hedera/signer.js';
import { divideUp, formatHbar, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { RpcError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import type { Clock, Runtime } from '../../telemetry/runtime.js';
import { about, failed, quietRuntime, warning, type Finding, type Verdict } from '../checks/finding.js';
import { Courier, type Outcome } from './courier.js';
import { judgeBlocks } from './judge-blocks.js';
import { judgeOrder, judgeOutcome } from './judge-outcomes.js';
import { planTrials, type Plan } from './plan.js';
import { openReader, type Reader } from './reader.js';

const OTHER_SENDER = 'give the key of a funded account that has an EVM address with --sender-key-file';

export interface Quote {
  plan: Plan;
  /** The accounts. */
  operator: string;
  sender: string;
}

export interface LiveOptions {
  /** By default the operator sends. */
  senderKey?: PrivateKey;
  /** Nothing is sent unless this resolves with true. */
  confirm: (quote: Quote) => Promise<boolean>;
  clock?: Clock;
}

export interface LiveResult {
  config: Config;
  declined: boolean;
  findings: Finding[];
  outcomes: Outcome[];
  /** Of the newest block. */
  hapiVersion?: string | null;
}

interface Parts {
  config: Config;
  operator: NonNullable<Config['operator']>;
  mirror: MirrorNodeClient;
  reader: Reader;
}

/** Throws a ConfigError if the sender cannot do its part. */
async function quote({ config, operator, mirror, reader }: Parts, { curve, secret }: PrivateKey): Promise<Quote> {
  if (curve !== 'secp256k1')
    throw new ConfigError([`an ED25519 key cannot sign Ethereum transactions: ${OTHER_SENDER}`]);
  const address = addressOfPublicKey(secp256k1.publicKeyCreate(secret));
  const account = await mirror.account(address);
  if (!account) throw new ConfigError([`no account has the sender's address ${address}: ${OTHER_SENDER}`]);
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

/** Stops at the first failure, since whatever caused it could make the rest cost more than was quoted. */
async function sendAll({ singles, series }: Plan, courier: Courier, { findings, outcomes }: LiveResult): Promise<void> {
  const node = await courier.findNode();
  if (node === undefined) {
    findings.push({ subject: 'consensus', ...failed('no node answers, so nothing was sent') });
    return;
  }
  for (const trials of [...singles.map((trial) => [trial]), series]) {
    const sent: Outcome[] = [];
    for (const trial of trials) {
      sent.push(await courier.send(trial, node));
      if (sent.at(-1)?.precheck !== 'OK') break;
    }
    outcomes.push(...sent);
    // All are followed to their end, so that the report says what each has cost.
    const followed = await Promise.allSettled(sent.map((outcome) => courier.follow(outcome)));
    for (const end of followed) if (end.status === 'rejected') throw end.reason;

    const verdicts = sent.map((outcome): Verdict => {
      const { status, detail } = judgeOutcome(outcome);
      return { status, detail: `${outcome.trial.name}: ${detail}` };
    });
    const order = judgeOrder(sent);
    findings.push(...about('transaction', verdicts), ...about('order', order ? [order] : []));
    if (verdicts.some(({ status }) => status === 'failed')) return;
  }
}

/** What the consensus client warns of, such as a certificate that does not match, becomes a finding. */
function reportingTo(findings: Finding[], clock: Clock): Runtime {
  const write = (line: string): void => {
    const { msg, node, err } = JSON.parse(line) as { msg: string; node?: string; err?: string | { message: string } };
    const details = [msg, node, typeof err === 'object' ? err.message : err].filter((part) => part !== undefined);
    findings.push({ subject: 'consensus', ...warning(details.join(': ')) });
  };
  return { ...quietRuntime(), clock, logger: pino({ level: 'warn' }, { write }) };
}

async function onOwnDevnet(settings: Environment, config: Config, options: LiveOptions): Promise<LiveResult> {
  const { startDevnet } = await import('../../devnet/devnet.js');
  const devnet = await startDevnet({ chainId: config.CHAIN_ID, blockTimeMs: config.DEVNET_BLOCK_TIME_MS });
  const result = await runLive({ ...settings, ...devnetConnection(devnet) }, options).finally(() => devnet.close());
  return { ...result, config };
}

/** Sends a few transactions, and compares what the network does with what the relay assumes. Throws a ConfigError. */
export async function runLive(settings: Environment, options: LiveOptions): Promise<LiveResult> {
  const { senderKey, confirm, clock = Date } = options;
  const config = loadConfig(settings);
  const { HEDERA_NETWORK: network, operator } = config;
  if (network === 'devnet') return onOwnDevnet(settings, config, options);
  if (!operator) throw new ConfigError(['--live sends transactions, so it needs an operator and no READ_ONLY']);

  const result: LiveResult = { config, declined: false, findings: [], outcomes: [] };
  const reader = await openReader(settings, clock);
  const pool = new MirrorPool(config, { ...quietRuntime(), clock });
  const mirror = new MirrorNodeClient(pool);
  let consensus: SDKClient | undefined;
  try {
    result.hapiVersion = (await mirror.latestBlock()).hapi_version;
    const quoted = await quote({ config, operator, mirror, reader }, senderKey ?? operator.key);
    if (!(await confirm(quoted))) return { ...result, declined: true };

    const { accountId: payer, key } = operator;
    const signers = new Map([[payer, signerOf(key)]]);
    consensus = new SDKClient({ network, signers, config, mirror }, reportingTo(result.findings, clock));
    const courier = new Courier({ consensus, mirror, clock, payer, payerIsSender: quoted.sender === payer });
    await sendAll(quoted.plan, courier, result);
    result.findings.push(...about('block', await judgeBlocks(result.outcomes, reader, clock)));
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    result.findings.push({ subject: 'mirror', ...failed(`the check could not go on: ${error.message}`) });
  } finally {
    await Promise.all([consensus?.close(), pool.close(), reader.close()]);
  }
  return result;
}
