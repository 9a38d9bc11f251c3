import type { z } from 'zod';
import type { ReceiptJson } from '../../chain/blocks/block-json.js';
import { revertError } from '../../chain/revert-reason.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { transactionObject } from '../../methods/transaction-object.js';
import type { CallContext, Method } from '../../methods/method.js';
import { address, inAnyCase } from '../../methods/params.js';
import { simulatedCallOf } from '../../methods/simulation-params.js';
import { largest, smallest } from '../../values/bigints.js';
import { refused } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import type { UnsignedFields } from '../../rpc/transaction-codec.js';
import { readPrices } from '../ledger-reads.js';
import type { OutgoingTransaction } from '../mining/admit.js';
import { signTransaction } from '../signing.js';
import { devMethod, isFromHardhat, type DevParts } from './dev-method.js';

/** The lowest gas limit that the node chooses for a transaction whose gas it cannot estimate. */
const MIN_UNESTIMATED_GAS = 500_000n;

const request = transactionObject.extend({ from: address });
type Request = z.output<typeof request>;

/** Chooses a transaction's type from the fields that the request has, as geth does. */
function typeOf({ authorizationList, gasPrice, accessList }: Request): UnsignedFields['type'] {
  if (authorizationList?.length) return 4;
  if (gasPrice === undefined) return 2;
  return accessList ? 1 : 0;
}

export function sendTransaction({ config, devnet, miner, keys, impersonated, run }: DevParts): Method[] {
  const fetchQuantity = async (name: string, params: unknown[], call: CallContext): Promise<bigint> =>
    BigInt(JSON.parse((await run(name, params, call)).text) as string);

  /** Chooses the gas limit for a transaction. `offer` is its gas price in weibars, Hedera's equivalent of wei. */
  async function chooseGasLimit(
    { from, to, value = 0n, data = '0x', input = data, gas, accessList, authorizationList }: Request,
    offer: bigint,
    call: CallContext,
  ): Promise<bigint> {
    const maxGas = BigInt(config.MAX_TRANSACTION_GAS_LIMIT);
    // Use the requested gas limit unless it is above Hedera's maximum, as Hardhat's default limit is. In that case
    // estimate the gas instead. A reverting transaction then throws when it is sent, which Hardhat tests expect.
    if (gas !== undefined && gas <= maxGas) return gas;
    // Don't estimate while transactions are waiting to be mined, because this call may depend on them and the estimate
    // would not see their effects. A generous limit is safe, because unused gas is not charged.
    if (input !== '0x' && miner.mempool.next()) {
      // Let the gas cost at most half of what the sender has left after sending `value`. The sender's waiting
      // transactions run first, and need the other half for their own gas.
      const spare = ((devnet.account(from)?.balance ?? 0n) * WEIBARS_PER_TINYBAR - value) / 2n;
      return smallest(maxGas, largest(MIN_UNESTIMATED_GAS, spare / largest(offer, 1n)));
    }
    const estimated = { from, to, input, value: quantity(value), accessList, authorizationList };
    const estimate = await fetchQuantity('eth_estimateGas', [estimated], call);
    // Add a 25% margin to contract calls. The block's timestamp may differ from the one that the estimate used, which
    // can change what the contract does.
    return input === '0x' ? estimate : smallest(estimate + estimate / 4n, maxGas);
  }

  /** Fills in the missing fields of a request, and signs the transaction. */
  async function fillAndSign(given: Request, call: CallContext): Promise<OutgoingTransaction> {
    const { from, gasPrice, maxFeePerGas, maxPriorityFeePerGas = 0n, accessList } = given;
    // This also throws if the request's fields conflict, or if it has authorizations and the node refuses type 4.
    const { authorizationList = [] } = simulatedCallOf(given, config);
    const key = keys.get(from);
    if (key === undefined && !impersonated.everyone && !impersonated.addresses.has(from)) {
      throw refused(`unknown account ${from}: it is not a test account, and is not being impersonated`);
    }
    await devnet.load(from);
    const networkPrice = readPrices(devnet).gasPriceTinybars * WEIBARS_PER_TINYBAR;
    const offer = gasPrice ?? maxFeePerGas ?? networkPrice + maxPriorityFeePerGas;
    const unsigned = {
      type: typeOf(given),
      chainId: BigInt(config.CHAIN_ID),
      gasLimit: await chooseGasLimit(given, offer, call),
      offer,
      nonce: given.nonce ?? (await miner.nextNonce(from)),
      to: given.to ?? null,
      value: given.value ?? 0n,
      data: given.input ?? given.data ?? '0x',
      maxPriorityFeePerGas,
      accessList: accessList ?? [],
      authorizationList,
    };
    return { transaction: signTransaction(unsigned, from, key), impersonated: key === undefined };
  }

  /**
   * Throws the revert error if the mined transaction reverted. Hardhat's node fails `eth_sendTransaction` in this case,
   * and Hardhat's chai matchers rely on that. anvil returns the hash instead, so only Hardhat clients get this
   * behaviour.
   */
  async function throwIfReverted(hash: string, call: CallContext): Promise<void> {
    const { text } = await run('eth_getTransactionReceipt', [hash], call);
    const data = (JSON.parse(text) as ReceiptJson | null)?.revertReason;
    if (data !== undefined) throw revertError(data);
  }

  return devMethod(['eth_sendTransaction'], {
    summary:
      'Fills in the missing fields of a transaction, and sends it from a test account or an impersonated account.',
    params: { transaction: inAnyCase(request) },
    handler: async ({ transaction }, call) => {
      const hash = await miner.send(() => fillAndSign(transaction, call), call.caller);
      if (miner.minesInstantly && isFromHardhat(call)) await throwIfReverted(hash, call);
      return hash;
    },
  });
}
