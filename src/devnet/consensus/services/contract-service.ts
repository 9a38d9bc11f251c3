// Contract calls and deployments that are made through Hedera's own API, not as Ethereum transactions. The account that
// pays the transaction fee is also the sender, and pays the network's gas price.

import type { proto } from '@hiero-ledger/proto';
import { MAX_GAS } from '../../../engine/ethereum/ethereum-transaction.js';
import { BASE_GAS, minimumGas, throttledGas } from '../../../engine/ethereum/gas.js';
import { checkContractForm, deploymentOf, nativeCallOf } from '../../../engine/ethereum/native-call.js';
import type { NativeCall } from '../../../engine/execution.js';
import { hex } from '../../../engine/formats/encoding.js';
import { countKeys } from '../../../engine/formats/keys.js';
import { contractRef, copyOf } from '../../../engine/formats/protobuf.js';
import { attempt } from '../../../engine/operations/operation.js';
import type { Draft } from '../../../engine/state/draft.js';
import { type Account, isDeleted } from '../../../engine/state/account.js';
import { FEE_ACCOUNT } from '../../../engine/state/state.js';
import type { Status } from '../../../engine/status.js';
import type { ResultFacts } from '../../ledger/records.js';
import type { Handling, Outcome } from '../handling.js';
import { completeHollowAccounts } from '../hollow-accounts.js';
import { deleteContract, updateContract } from './contract-admin.js';
import { checkCreationSignatures, createContractAccount } from './contract-creation.js';
import { chargeForAbort, isInternalError, recordExecution } from './evm-results.js';
import { authorityOf } from './operation-service.js';
import { operation, type TransactionType } from './transaction-type.js';

async function callContract(handling: Handling): Promise<Outcome> {
  const { draft, envelope, network } = handling;
  const malformed = checkContractForm(envelope.body, network.prague);
  if (malformed) return { status: malformed };
  const body = envelope.body.contractCall ?? {};
  const call = { ...nativeCallOf(body), ...addressOfNumbered(draft, body.contractID) };
  if (call.value < 0n) return abort(handling, call, 'CONTRACT_NEGATIVE_VALUE', BASE_GAS);
  if (call.gasLimit > MAX_GAS) return abort(handling, call, 'MAX_GAS_LIMIT_EXCEEDED', BASE_GAS);
  const gasOfAbort = throttledGas(call, network.prague);
  if (!canAfford(handling, call)) return abort(handling, call, 'INSUFFICIENT_PAYER_BALANCE', gasOfAbort);
  const outcome = await execute(handling, call);
  // If Hedera aborts the call while it runs, the payer loses the whole gas limit. The payer is also charged the gas for
  // a call that is refused before it runs.
  if (outcome.result?.run?.cutShort === 'aborted') outcome.payerGas = chargeForAbort(handling, gasOfAbort);
  return outcome;
}

/**
 * If `id` is an account's number, returns that account's EVM address as the call's `to`. An account that has an EVM
 * address of its own is not visible to the EVM under its zero-padded number, so Hedera looks the address up first.
 */
function addressOfNumbered(draft: Draft, id: proto.IContractID | null | undefined): { to: string } | undefined {
  const account = id?.evmAddress ? undefined : draft.find(contractRef(id));
  return account && !isDeleted(account) ? { to: account.address } : undefined;
}

async function createContract(handling: Handling): Promise<Outcome> {
  const { draft, envelope, network } = handling;
  const malformed = checkContractForm(envelope.body, network.prague);
  if (malformed) return { status: malformed };
  const body = envelope.body.contractCreateInstance ?? {};
  const authority = authorityOf(envelope);
  let hollowSigners: Account[] = [];
  const onSignersFound = (found: Account[]): void => void (hollowSigners = found);
  const signatures = attempt(draft, { ...authority, onSignersFound }, (op) => checkCreationSignatures(op, body));
  completeHollowAccounts(draft, envelope, hollowSigners);
  if (signatures.status !== 'SUCCESS') return { status: signatures.status };

  const beforeCreation = draft.mark();
  const { status, effects } = attempt(draft, authority, (op) => createContractAccount(op, body));
  const deployAt = effects.entity;
  if (deployAt === undefined) return abort(handling, deploymentOf(body, copyOf(body.initcode)), status, BASE_GAS);
  const call = deploymentOf(body, copyOf(draft.get(deployAt).contract?.initCode));
  const hasGas = call.gasLimit >= minimumGas(call, network.prague);
  if (hasGas && canAfford(handling, call)) return execute(handling, call, { deployAt, beforeCreation });
  draft.rollBack(beforeCreation);
  return abort(handling, call, hasGas ? 'INSUFFICIENT_PAYER_BALANCE' : 'INSUFFICIENT_GAS', 0n);
}

function canAfford({ draft, envelope, prices }: Handling, { gasLimit, value }: NativeCall): boolean {
  return draft.get(envelope.id.payer).balance >= gasLimit * prices.gas + value;
}

/**
 * Charges for the gas, and runs a call or a deployment. For a deployment, `deployAt` is the number of the contract's
 * new account, and `beforeCreation` is the draft's mark to roll back to if the init code fails.
 */
async function execute(
  handling: Handling,
  native: NativeCall,
  creation?: { deployAt: number; beforeCreation: number },
): Promise<Outcome> {
  const { draft, envelope, prices, network } = handling;
  const payer = draft.get(envelope.id.payer);
  const authority = authorityOf(envelope);
  const charge = { price: prices.gas, senderShare: native.gasLimit * prices.gas, payerShare: 0n };
  const mark = creation?.beforeCreation ?? draft.mark();
  draft.move(charge.senderShare, { from: payer.num, to: FEE_ACCOUNT });
  const run = await network.engine.execute(handling, {
    ...native,
    from: payer.address,
    gasPrice: charge.price,
    native: { deployAt: creation?.deployAt },
    signedBy: (key) => authority.meets(key),
  });
  if (run.status === 'SUCCESS') draft.move(charge.senderShare, { from: FEE_ACCOUNT, to: payer.num });
  else draft.rollBack(mark);
  if (isInternalError(run)) return { status: run.status };
  const senderGas = run.gasUsed * charge.price;
  draft.move(senderGas, { from: payer.num, to: FEE_ACCOUNT });
  const result = { ...identityOf(handling, native), ...recordExecution(run, charge, native.to) };
  return { status: run.status, entity: result.contract, senderGas, result };
}

/** Fails a transaction before the EVM runs, and charges its payer for `gas`. */
function abort(handling: Handling, native: NativeCall, status: Status, gas: bigint): Outcome {
  const result = { ...identityOf(handling, native), aborted: true, logs: [], indexed: false, listed: true };
  return { status, payerGas: chargeForAbort(handling, gas), result };
}

function identityOf({ envelope }: Handling, native: NativeCall): Pick<ResultFacts, 'hash' | 'from' | 'native'> {
  return { hash: hex(envelope.hash.subarray(0, 32)), from: envelope.id.payer, native };
}

export const CONTRACT_SERVICE: TransactionType[] = [
  {
    field: 'contractCreateInstance',
    kind: 'CONTRACTCREATEINSTANCE',
    path: 'SmartContractService/createContract',
    run: createContract,
    keepsChangesOnFailure: true,
    extras: (body) => ({ KEYS: countKeys(body.contractCreateInstance?.adminKey) }),
  },
  {
    field: 'contractCall',
    kind: 'CONTRACTCALL',
    path: 'SmartContractService/contractCallMethod',
    run: callContract,
    keepsChangesOnFailure: true,
  },
  operation(
    ['contractUpdateInstance', 'CONTRACTUPDATEINSTANCE', 'SmartContractService/updateContract'],
    updateContract,
    ({ adminKey }) => ({ KEYS: countKeys(adminKey) }),
  ),
  operation(
    ['contractDeleteInstance', 'CONTRACTDELETEINSTANCE', 'SmartContractService/deleteContract'],
    deleteContract,
  ),
];
