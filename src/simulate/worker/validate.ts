import type { Account } from '../../engine/state/account.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { invalidParams, RpcError } from '../../rpc/errors.js';
import { limitExceeded, SimulationCode } from '../limits.js';
import type { SimulatedCall } from '../tasks.js';

const MAX_NONCE = 2n ** 63n - 1n;

/** Throws if a node would refuse the call as a transaction, for its gas limit or its fee fields. Uses geth's words. */
export function checkGasTerms(call: SimulatedCall, { baseFee, maxGas }: { baseFee: bigint; maxGas: bigint }): void {
  const { gas = 0n, gasPrice, maxFeePerGas = gasPrice ?? 0n, maxPriorityFeePerGas: tip = 0n } = call;
  if (gas > maxGas) throw limitExceeded(`transaction gas limit too high (cap: ${maxGas}, tx: ${gas})`);
  if (tip > maxFeePerGas) {
    throw invalidParams(
      `max priority fee per gas higher than max fee per gas: maxPriorityFeePerGas: ${tip}, maxFeePerGas: ${maxFeePerGas}`,
    );
  }
  if (maxFeePerGas < baseFee) {
    const message = `max fee per gas less than block base fee: maxFeePerGas: ${maxFeePerGas}, baseFee: ${baseFee}`;
    throw new RpcError(SimulationCode.feeBelowBaseFee, message);
  }
}

export function checkNonce({ nonce }: SimulatedCall, sender: Account): void {
  const facts = `address ${sender.address}, tx: ${nonce ?? sender.nonce} state: ${sender.nonce}`;
  if (sender.nonce >= MAX_NONCE) throw new RpcError(SimulationCode.nonceTooHigh, `nonce has max value: ${facts}`);
  if (nonce === undefined || nonce === sender.nonce) return;
  throw nonce < sender.nonce
    ? new RpcError(SimulationCode.nonceTooLow, `nonce too low: ${facts}`)
    : new RpcError(SimulationCode.nonceTooHigh, `nonce too high: ${facts}`);
}

export function checkFunds({ address, balance }: Account, neededTinybars: bigint): void {
  if (balance >= neededTinybars) return;
  const amounts = `have ${balance * WEIBARS_PER_TINYBAR} want ${neededTinybars * WEIBARS_PER_TINYBAR}`;
  const message = `insufficient funds for gas * price + value: address ${address} ${amounts}`;
  throw new RpcError(SimulationCode.insufficientFunds, message);
}
