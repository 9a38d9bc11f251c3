import type { z } from 'zod';
import type { ReceiptJson } from '../../chain/blocks/block-json.js';
import { revertError } from '../../chain/revert-reason.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { checkTransactionObject, transactionObject } from '../../methods/families/call-methods.js';
import type { CallContext, Method } from '../../methods/method.js';
import { address, inAnyCase } from '../../methods/params.js';
import { largest, smallest } from '../../rpc/bigints.js';
import { refused } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import type { Outgoing } from '../mining/miner.js';
import { signTransaction } from '../signing.js';
import { devMethod, type DevParts } from './dev-method.js';

const LEAST_UNESTIMATED_GAS = 500_000n;

const request = transactionObject.extend({ from: address });
type Request = z.output<typeof request>;

export function sendTransaction({ config, devnet, miner, keys, impersonated, run }: DevParts): Method[] {
  const ask = async (name: string, params: unknown[], call: CallContext): Promise<bigint> =>
    BigInt(JSON.parse((await run(name, params, call)).text) as string);

  async function gasOf(
    { from, to, value = 0n, data = '0x', input = data, gas }: Request,
    offer: bigint,
    call: CallContext,
  ): Promise<bigint> {
    const maxGas = BigInt(config.MAX_TRANSACTION_GAS_LIMIT);
    // Hardhat asks for its own block gas limit, which is above Hedera's. Its tests expect a revert to fail the send.
    if (gas !== undefined && gas <= maxGas) return gas;
    // An estimate would not see what waits to be mined, on which this call may depend. Unused gas is not charged.
    if (input !== '0x' && miner.mempool.next()) {
      // Half of the balance, since the sender's earlier transactions will have been paid for by then.
      const spare = ((devnet.account(from)?.balance ?? 0n) * WEIBARS_PER_TINYBAR - value) / 2n;
      return smallest(maxGas, largest(LEAST_UNESTIMATED_GAS, spare / largest(offer, 1n)));
    }
    const estimate = await ask('eth_estimateGas', [{ from, to, input, value: quantity(value) }], call);
    // The block's time may differ from the estimate's, and with it what the contract does.
    return input === '0x' ? estimate : smallest(estimate + estimate / 4n, maxGas);
  }

  async function fill(given: Request, call: CallContext): Promise<Outgoing> {
    const { from, gasPrice, maxFeePerGas, maxPriorityFeePerGas = 0n, accessList } = given;
    const key = keys.get(from);
    if (key === undefined && !impersonated.has(from)) {
      throw refused(`unknown account ${from}: it is not a test account, and is not being impersonated`);
    }
    const offer = gasPrice ?? maxFeePerGas ?? (await ask('eth_gasPrice', [], call)) + maxPriorityFeePerGas;
    const unsigned = {
      type: gasPrice === undefined ? (2 as const) : accessList ? (1 as const) : (0 as const),
      chainId: BigInt(config.CHAIN_ID),
      gasLimit: await gasOf(given, offer, call),
      offer,
      nonce: given.nonce ?? miner.nextNonce(from),
      ...{ to: given.to ?? null, value: given.value ?? 0n, data: given.input ?? given.data ?? '0x' },
      ...{ maxPriorityFeePerGas, accessList: accessList ?? [], authorizationList: [] },
    };
    return { transaction: signTransaction(unsigned, from, key), impersonated: key === undefined };
  }

  /** Hardhat's node fails a send that it mined and that reverted, and its chai matchers rely on that. anvil does not. */
  async function failAsHardhatDoes(hash: string, call: CallContext): Promise<void> {
    const { text } = await run('eth_getTransactionReceipt', [hash], call);
    const data = (JSON.parse(text) as ReceiptJson | null)?.revertReason;
    if (data !== undefined) throw revertError(data);
  }

  return devMethod(['eth_sendTransaction'], {
    summary: 'Fills in, signs and sends a transaction of a test account, or sends one of an impersonated account.',
    params: { transaction: inAnyCase(request) },
    handler: async ({ transaction }, call) => {
      checkTransactionObject(transaction, config.CHAIN_ID);
      const hash = await miner.send(() => fill(transaction, call), call.caller);
      if (miner.minesAtOnce && /^hardhat /i.test(call.userAgent ?? '')) await failAsHardhatDoes(hash, call);
      return hash;
    },
  });
}
