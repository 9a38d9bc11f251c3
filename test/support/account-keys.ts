import { AccountCreateTransaction, AccountUpdateTransaction, Client, Hbar, PrivateKey } from '@hiero-ledger/sdk';

/** Runs a transaction as an account's owner would with the Hedera SDK, and returns its receipt. */
async function execute(devnet, transaction, signers = []) {
  const client = Client.forNetwork(devnet.network, { scheduleNetworkUpdate: false });
  try {
    client.setOperator(devnet.operator.accountId, PrivateKey.fromStringDer(devnet.operator.privateKey));
    transaction.freezeWith(client);
    for (const signer of signers) await transaction.sign(signer);
    return await (await transaction.execute(client)).getReceipt(client);
  } finally {
    client.close();
  }
}

/** Creates a funded account with this key or key list, and returns its id. */
export async function createAccountWith(devnet, key) {
  const creation = new AccountCreateTransaction().setKeyWithoutAlias(key).setInitialBalance(new Hbar(1000));
  return String((await execute(devnet, creation)).accountId);
}

export const updateKey = (devnet, { accountId, key, signers }) =>
  execute(devnet, new AccountUpdateTransaction().setAccountId(accountId).setKey(key), signers);
