import type { proto } from '@hiero-ledger/proto';
import { MAX_GAS } from '../../../engine/ethereum/ethereum-transaction.js';
import { minimumGas } from '../../../engine/ethereum/gas.js';
import { nativeCallOf } from '../../../engine/ethereum/native-call.js';
import { longZero } from '../../../engine/formats/encoding.js';
import {
  accountRef,
  contractRef,
  fromLong,
  toAccountId,
  toContractId,
  toLong,
} from '../../../engine/formats/protobuf.js';
import { lifetimeOf, stakingInfoOf } from '../../../engine/operations/account-settings.js';
import { keyOf } from '../../../engine/operations/operation.js';
import { Draft } from '../../../engine/state/draft.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import { associationLimitOf, isDeleted } from '../../../engine/state/account.js';
import { TREASURY } from '../../../engine/state/state.js';
import { tokenKey } from '../../../engine/state/token-tables.js';
import type { Status } from '../../../engine/status.js';
import { accountFacadeAt, entityFacade, isToken } from '../../../engine/system-contracts/evm-entry.js';
import { functionResultOf } from './contract-result.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';
import { relationshipsOf } from './token-queries.js';

export const CONTRACT_QUERIES: QueryMethod[] = [
  {
    path: 'SmartContractService/contractCallLocalMethod',
    request: 'contractCallLocal',
    response: 'contractCallLocal',
    cost: (prices, { contractCallLocal: query }) => prices.query('localCall', { GAS: Number(fromLong(query?.gas)) }),
    answer({ contractCallLocal: query }, { ledger, scheduler, payer = TREASURY }) {
      const call = nativeCallOf(query ?? {});
      if (call.gasLimit < 0n) return 'CONTRACT_NEGATIVE_GAS';
      if (call.gasLimit > MAX_GAS) return 'MAX_GAS_LIMIT_EXCEEDED';
      if (call.gasLimit < minimumGas(call, ledger.prague)) return 'INSUFFICIENT_GAS';
      return scheduler.exclusively(async (engine) => {
        const block = ledger.blocks.upcoming();
        const draft = new Draft(ledger.state, block.to);
        const ref = contractRef(query?.contractID);
        if (!draft.find(ref)?.contract && !isToken(draft, ref)) return 'INVALID_CONTRACT_ID';
        // A client that only asks what the query costs may name a paying account that does not exist. In that case, run
        // the call from account 0.0.2, which always exists.
        const sender = query?.senderId
          ? draft.find(accountRef(query.senderId))
          : (draft.find(payer) ?? draft.get(TREASURY));
        if (!sender || isDeleted(sender)) return 'INVALID_ACCOUNT_ID';
        const terms = { from: sender.address, gasPrice: ledger.rates.prices(block.to).gas, native: { isQuery: true } };
        const run = await engine.execute({ draft, block }, { ...call, ...terms });
        return { functionResult: functionResultOf(run), failure: run.status === 'SUCCESS' ? undefined : run.status };
      });
    },
  },
  {
    path: 'SmartContractService/getContractInfo',
    request: 'contractGetInfo',
    response: 'contractGetInfo',
    cost: usualCost,
    answer({ contractGetInfo: query }, { ledger: { state } }): proto.IContractGetInfoResponse | Status {
      const account = state.account(contractRef(query?.contractID));
      if (!account?.contract) return 'INVALID_CONTRACT_ID';
      const slots = [...(state.storage.get(account.num)?.values() ?? [])];
      const used = slots.filter((slot) => BigInt(slot.at(END_OF_TIME)?.value ?? 0) !== 0n).length;
      const { expirySeconds, autoRenewSeconds, autoRenewAccount } = lifetimeOf(account);
      const contractInfo = {
        contractID: toContractId(account.num),
        accountID: toAccountId(account.num),
        // A deleted contract has given up its own EVM address.
        contractAccountID: (isDeleted(account) ? longZero(account.num) : account.address).slice(2),
        adminKey: keyOf(account),
        expirationTime: { seconds: toLong(expirySeconds) },
        autoRenewPeriod: { seconds: toLong(autoRenewSeconds) },
        autoRenewAccountId: autoRenewAccount === undefined ? undefined : toAccountId(autoRenewAccount),
        stakingInfo: stakingInfoOf(account),
        // The storage size in bytes: each slot has a 32-byte key and a 32-byte value.
        storage: toLong(64 * used),
        memo: account.memo,
        balance: toLong(account.balance),
        deleted: isDeleted(account),
        tokenRelationships: relationshipsOf(state, account.num),
        maxAutomaticTokenAssociations: associationLimitOf(account),
        ledgerId: LOCAL_LEDGER_ID,
      };
      return { contractInfo };
    },
  },
  {
    path: 'SmartContractService/ContractGetBytecode',
    request: 'contractGetBytecode',
    response: 'contractGetBytecodeResponse',
    cost: (prices, { contractGetBytecode: query }, { state }) =>
      prices.query('bytecode', {
        PROCESSING_BYTES: state.account(contractRef(query?.contractID))?.contract?.code.length,
      }),
    answer({ contractGetBytecode: query }, { ledger }): proto.IContractGetBytecodeResponse | Status {
      const draft = new Draft(ledger.state, END_OF_TIME);
      const ref = contractRef(query?.contractID);
      const account = draft.find(ref);
      const entity = account ?? (typeof ref === 'number' ? draft.row(tokenKey(ref)) : undefined);
      if (entity?.deleted ?? account?.contract?.deleted) return 'CONTRACT_DELETED';
      if (account?.contract) return { bytecode: account.contract.code };
      // Accounts, tokens and schedules have no code of their own. Hedera gives the proxy code that forwards their calls
      // to a system contract.
      const address = typeof ref === 'number' ? longZero(ref) : ref;
      const bytecode = account ? accountFacadeAt(address) : entityFacade(draft, ref);
      return bytecode ? { bytecode } : 'INVALID_CONTRACT_ID';
    },
  },
];
