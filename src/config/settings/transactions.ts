import * as z from 'zod';
import { entityId, evmAddress, flag, format, hbars, integer, list, oneOf, readJson } from '../values/formats.js';
import { KEY_FORMATS, parsePrivateKey } from '../values/private-key.js';
import { setting } from '../setting.js';

const recipient = format('an address of 40 hex digits, or *', (value) =>
  value === '*' ? value : evmAddress.safeParse(value).data,
);

/** Creates a parser for a JSON array of arrays. Each inner array is flattened to strings and passed to `read`. */
function rows<T>(expected: string, read: (cells: string[]) => T | undefined): z.ZodType<T[], string> {
  return format(expected, (value) => {
    const cell = z.union([z.string(), z.number().transform(String), z.array(z.string())]);
    const table = z.array(z.array(cell)).safeParse(readJson(value)).data;
    const parsed = table?.map((cells) => read(cells.flat().map((text) => text.trim())));
    return parsed?.every((row) => row !== undefined) ? parsed : undefined;
  });
}

const paymasterAccounts = rows(
  'a list such as [["0.0.1234","HEX_ECDSA","<key>","<gas allowance in HBAR>"]]',
  ([id, keyFormat, keyText = '', allowance, ...rest]) => {
    const accountId = entityId.safeParse(id).data;
    const known = oneOf(...KEY_FORMATS).safeParse(keyFormat).data;
    const key = known && parsePrivateKey(keyText, known);
    const maxAllowanceTinybars = hbars.safeParse(allowance).data;
    if (accountId === undefined || !key || maxAllowanceTinybars === undefined || rest.length > 0) return undefined;
    return { accountId, key, maxAllowanceTinybars };
  },
);

const paymasterWhitelists = rows('a list such as [["0.0.1234",["<contract address>"]]]', ([id, ...addresses]) => {
  const accountId = entityId.safeParse(id).data;
  const recipients = z.array(recipient).safeParse(addresses).data;
  return accountId !== undefined && recipients ? { accountId, recipients } : undefined;
});

export const transactionSettings = {
  title: 'Transactions',
  shape: {
    USE_ASYNC_TX_PROCESSING: setting(flag, {
      default: 'false',
      description: "Return a transaction's hash as soon as it is in the pool, without waiting for consensus.",
    }),
    TX_STATUS_TRACING: setting(flag, {
      default: 'true',
      description:
        'Make eth_getTransactionReceipt return error -32003, with the reason, for a transaction that was dropped. When false, the receipt is null.',
    }),
    TXPOOL_API_ENABLED: setting(flag, { default: 'true', description: 'Serve the txpool_ methods.' }),
    TX_TYPE_4_ENABLED: setting(flag, {
      default: 'false',
      description: 'Accept EIP-7702 transactions. Turn it on only where the network runs them.',
    }),
    MAX_TRANSACTION_GAS_LIMIT: setting(integer(21_000), {
      default: '15000000',
      description:
        "The highest gas limit that the relay accepts. If this is above the network's maximum, the operator pays for the transactions that the network rejects.",
    }),
    SEND_RAW_TRANSACTION_SIZE_LIMIT: setting(integer(1), {
      default: '133120',
      description: 'The largest signed transaction, in bytes.',
    }),
    CALL_DATA_SIZE_LIMIT: setting(integer(0), { default: '131072', description: 'The most call data, in bytes.' }),
    JUMBO_TX_ENABLED: setting(flag, {
      default: 'true',
      description: 'Send large call data inline. When false it goes through a Hedera file, at a far higher cost.',
    }),
    FILE_APPEND_CHUNK_SIZE: setting(integer(1000, 5800), {
      default: '5120',
      description: 'Hex characters in each step of a file upload.',
    }),
    FILE_APPEND_MAX_CHUNKS: setting(integer(1, 300), {
      default: '20',
      description: 'The most steps in a file upload. Larger call data is refused.',
    }),
    PAYMASTER_ENABLED: setting(flag, {
      default: 'false',
      description: "Let the operator pay the part of the network's gas price that a transaction does not offer.",
    }),
    PAYMASTER_WHITELIST: setting(list(recipient), {
      default: '[]',
      description: 'The recipients whose gas the operator sponsors. * is every transaction, deployments too.',
    }),
    MAX_GAS_ALLOWANCE_HBAR: setting(hbars, {
      default: '0',
      description: 'The most gas that the operator sponsors for one transaction, in HBAR.',
    }),
    PAYMASTER_ACCOUNTS: setting(paymasterAccounts, {
      default: '[]',
      secret: true,
      description:
        'More accounts that sponsor gas. Their spending counts against the same budget. Format: [["0.0.1234","HEX_ECDSA","<key>","<allowance in HBAR>"]].',
    }),
    PAYMASTER_ACCOUNTS_WHITELISTS: setting(paymasterWhitelists, {
      default: '[]',
      description: 'The recipients that each account in PAYMASTER_ACCOUNTS sponsors: [["0.0.1234",["<address>"]]].',
    }),
  },
};
