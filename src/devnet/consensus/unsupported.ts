import type { proto } from '@hiero-ledger/proto';

/** The gRPC methods of the Hedera features that the devnet leaves out on purpose, by the name of the feature. */
const METHODS_BY_FEATURE = {
  'node administration': [
    'AddressBookService/createNode',
    'AddressBookService/updateNode',
    'AddressBookService/deleteNode',
    'AddressBookService/createRegisteredNode',
    'AddressBookService/updateRegisteredNode',
    'AddressBookService/deleteRegisteredNode',
    'FreezeService/freeze',
    'FileService/systemDelete',
    'FileService/systemUndelete',
    'SmartContractService/systemDelete',
    'SmartContractService/systemUndelete',
    'NetworkService/getAccountDetails',
    'NetworkService/getExecutionTime',
    'NetworkService/uncheckedSubmit',
  ],
  hooks: ['SmartContractService/hookStore'],
};

/** The methods that a node answers with the gRPC status `UNIMPLEMENTED`, each with the message for the caller. */
export const UNSUPPORTED_METHODS = Object.entries(METHODS_BY_FEATURE).flatMap(([feature, paths]) =>
  paths.map((path) => ({ path, details: `${path}: the devnet does not support ${feature}` })),
);

/**
 * Returns whether a transaction creates, deletes or calls a hook, which is EVM code that extends an account. A node
 * refuses such a transaction with `HOOKS_NOT_ENABLED`, as a Hedera network without hooks does.
 */
export function usesHooks(body: proto.ITransactionBody | proto.ISchedulableTransactionBody): boolean {
  const scheduled = 'scheduleCreate' in body ? body.scheduleCreate?.scheduledTransactionBody : undefined;
  if (scheduled) return usesHooks(scheduled);
  const update = body.cryptoUpdateAccount ?? body.contractUpdateInstance;
  const settings = update ?? body.cryptoCreateAccount ?? body.contractCreateInstance;
  if (settings) return Boolean(settings.hookCreationDetails?.length) || Boolean(update?.hookIdsToDelete?.length);

  const tokens = (body.cryptoTransfer ?? body.tokenAirdrop)?.tokenTransfers ?? [];
  const lines = [
    ...(body.cryptoTransfer?.transfers?.accountAmounts ?? []),
    ...tokens.flatMap(({ transfers }) => transfers ?? []),
  ];
  const nfts = tokens.flatMap(({ nftTransfers }) => nftTransfers ?? []);
  return (
    lines.some((line) => line.preTxAllowanceHook ?? line.prePostTxAllowanceHook) ||
    nfts.some((nft) => nft.preTxSenderAllowanceHook ?? nft.prePostTxSenderAllowanceHook) ||
    nfts.some((nft) => nft.preTxReceiverAllowanceHook ?? nft.prePostTxReceiverAllowanceHook)
  );
}
