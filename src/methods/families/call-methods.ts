import * as z from 'zod';
import { isHead } from '../../chain/block-id.js';
import { MirrorLacksFeature } from '../../chain/state/call-errors.js';
import { type CallRequest, checkSendable } from '../../chain/state/simulator.js';
import type { Config } from '../../config/load-config.js';
import { refused } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import { asDated, DatedAnswer } from '../dated-answer.js';
import { type CallContext, method, type Method } from '../method.js';
import { address, blockOrLatest, inAnyCase } from '../params.js';
import type { ReadParts } from '../read-parts.js';
import { simulatedCallOf } from '../simulation-params.js';
import { stateAnswer } from '../state-answer.js';
import { accountOverride, checkTransactionObject, transactionObject } from '../transaction-object.js';
import { SIMULATION } from './simulation-methods.js';

const stateOverrides = z.record(address, accountOverride, 'expected an object from addresses to overrides').default({});

const overrides = z.record(z.string(), z.unknown(), 'expected an object').default({});
const params = {
  transaction: inAnyCase(transactionObject),
  block: blockOrLatest,
  stateOverrides,
  blockOverrides: overrides,
};
type Arguments = z.output<z.ZodObject<typeof params>>;

/**
 * Throws if the relay accepts type 4 (EIP-7702) transactions and this is one. The mirror node ignores an authorization
 * list, so it would run the call without the delegated code, and give a wrong result or too low an estimate.
 */
export function refuseAuthorizations({ authorizationList }: z.output<typeof transactionObject>, config: Config): void {
  if (!config.TX_TYPE_4_ENABLED || !authorizationList?.length) return;
  throw new MirrorLacksFeature(
    'the mirror node cannot simulate an authorization list: send the transaction with a gas limit of your own',
  );
}

/**
 * Converts the method's arguments to a simulator request. Rejects options that would change the result but cannot be
 * passed to the mirror node, instead of silently ignoring them.
 */
function requestOf(args: Arguments, config: Config): CallRequest {
  if (Object.keys(args.blockOverrides).length > 0) throw refused('block overrides are not supported');
  refuseAuthorizations(args.transaction, config);
  checkTransactionObject(args.transaction, config.CHAIN_ID);
  const { from, to, gas, value, data, input, accessList } = args.transaction;
  const stateOverrides = Object.keys(args.stateOverrides).length > 0 ? args.stateOverrides : undefined;
  // Some mirror nodes silently ignore state overrides, so we test for support before each such call. If several mirror
  // URLs simulate calls, the test and the call could reach different servers, so refuse overrides.
  if (stateOverrides && config.MIRROR_NODE_URL_WEB3.length > 1) {
    throw new MirrorLacksFeature('state overrides are not supported: this relay has several call services');
  }
  return { from, to, gas, value, data: input ?? data, accessList, stateOverrides };
}

/** Whether a call has state overrides or an authorization list, which the mirror node may be unable to run. */
function mayNeedSimulation(params: unknown): boolean {
  const [transaction, , overrides] = Array.isArray(params) ? (params as unknown[]) : [];
  return Boolean(overrides) || Object.keys(transaction ?? {}).some((name) => /^authorizationList$/i.test(name));
}

export function callMethods({ chain, config, simulate, traffic }: ReadParts): Method[] {
  const { simulator, headers } = chain;
  const metered = simulate && mayNeedSimulation;

  /** Runs a call on the relay's own EVM if the mirror node could not run it, and rethrows any other error. */
  async function simulateInstead(
    error: unknown,
    kind: 'call' | 'estimate',
    { transaction, block, stateOverrides }: Arguments,
    context: CallContext,
  ): Promise<string> {
    if (!simulate || !(error instanceof MirrorLacksFeature)) throw error;
    const call = simulatedCallOf(transaction, config);
    if (kind === 'estimate') checkSendable(call);
    // Count this call against the request limit of `eth_simulateV1` too. Otherwise a client could get around that limit
    // through `eth_call` or `eth_estimateGas`.
    const refusal = await traffic?.admit(context.caller, { name: 'eth_simulateV1', ...SIMULATION });
    if (refusal) throw refusal;
    // Identical requests share this result, so the simulation must go on if the first of their clients disconnects.
    const client = { caller: context.caller, meter: context.meter, abandoned: () => false };
    const { text } = await simulate({ kind, call, stateOverrides, blockOverrides: {} }, block, client);
    return JSON.parse(text) as string;
  }

  return [
    method({
      name: 'eth_call',
      summary: 'Runs a call without a transaction, and gives what it returns.',
      params,
      tier: 1,
      weight: 5,
      metered,
      cache: asDated,
      handler: async (args, context) => {
        try {
          const request = requestOf(args, config);
          return await stateAnswer(chain, args.block, (header) => simulator.call(request, header));
        } catch (error) {
          return new DatedAnswer(await simulateInstead(error, 'call', args, context), 'latest');
        }
      },
    }),
    method({
      name: 'eth_estimateGas',
      summary: 'The gas that a transaction needs, including that for an account which it creates.',
      params,
      tier: 2,
      weight: 10,
      metered,
      cache: 'latest',
      handler: async (args, context) => {
        try {
          const request = requestOf(args, config);
          const header = isHead(args.block) ? undefined : await headers.require(args.block);
          return quantity(await simulator.estimateGas(request, header));
        } catch (error) {
          return simulateInstead(error, 'estimate', args, context);
        }
      },
    }),
  ];
}
