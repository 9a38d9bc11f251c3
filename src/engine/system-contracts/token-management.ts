import { fromHex } from '../formats/encoding.js';
import { associate, dissociate } from '../operations/associations.js';
import { deleteToken, setFrozen, setKyc, setPaused } from '../operations/controls.js';
import type { Operation } from '../operations/operation.js';
import { burn, mint, wipe } from '../operations/supply.js';
import { gasFor, mintPrice, priceOf } from '../prices.js';
import type { TransactionKind } from '../transaction-kind.js';
import { dispatchGas } from './dispatch-gas.js';
import { ensureInput, int64, type Method, type SystemCall, tokenNumAt } from './system-call.js';

interface Holder {
  token: number;
  account: number;
}

/** Hedera rejects a list of tokens whose associations could not fit in the 15,000,000 gas of one transaction. */
const MAX_ASSOCIATIONS = Number(15_000_000n / gasFor(priceOf('TOKENASSOCIATE')));

/**
 * Defines a method that takes a token, optionally an account and one more argument, and returns a status code. If the
 * method takes an account, it reports a missing signature as `INVALID_SIGNATURE`. Otherwise it reports the usual
 * `INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE`.
 */
function action(
  signature: string,
  kind: TransactionKind,
  rule: (op: Operation, holder: Holder, more: never) => void,
): Method {
  return {
    signature,
    returns: 'int64',
    run(call, [token, account, more]: [string, string | undefined, never]) {
      const holder = { token: tokenNumAt(token), account: account === undefined ? -1 : call.accountId(account) };
      const options = account === undefined ? {} : { renamed: {} };
      return [call.dispatch(kind, (op) => rule(op, holder, more), options).code];
    },
  };
}

const ASSOCIATIONS = [
  ['associate', 'TOKENASSOCIATE', associate],
  ['dissociate', 'TOKENDISSOCIATE', dissociate],
] as const;

export const TOKEN_MANAGEMENT: Method[] = [
  ...['uint64', 'int64'].flatMap((int): Method[] => [
    {
      signature: `mintToken(address,${int},bytes[])`,
      returns: 'int64,int64,int64[]',
      run(call, [token, amount, metadata]: [string, bigint, string[]]) {
        const units = { amount: int64(amount), metadata: metadata.map(fromHex) };
        // A mint that has both an amount and NFT metadata will fail. Hedera charges it as for one NFT, however many it
        // lists.
        const nfts = amount === 0n ? metadata.length : 0;
        const extras = { TOKEN_MINT_NFT_BASE: Math.min(nfts, 1), TOKEN_MINT_NFT: nfts };
        const minimum = mintPrice(Math.min(metadata.length, 1));
        const gas = dispatchGas(call.frame.prices, { kind: 'TOKENMINT', extras }, minimum);
        const done = call.dispatch('TOKENMINT', (op) => mint(op, tokenNumAt(token), units), { gas });
        return [done.code, done.totalSupply ?? 0n, done.serials ?? []];
      },
    },
    {
      signature: `burnToken(address,${int},int64[])`,
      returns: 'int64,int64',
      run(call, [token, amount, serials]: [string, bigint, bigint[]]) {
        const units = call.token(token)?.isNft ? { amount: 0n, serials } : { amount: int64(amount), serials: [] };
        const done = call.dispatch('TOKENBURN', (op) => burn(op, tokenNumAt(token), units));
        return [done.code, done.totalSupply ?? 0n];
      },
    },
  ]),
  ...ASSOCIATIONS.flatMap(([name, kind, rule]) =>
    [`${name}Token(address,address)`, `${name}Tokens(address,address[])`].map((signature) => ({
      signature,
      returns: 'int64',
      run(call: SystemCall, [account, addresses]: [string, string | string[]]) {
        const tokens = [addresses].flat().map(tokenNumAt);
        ensureInput(tokens.length <= MAX_ASSOCIATIONS, 'TOKEN_REFERENCE_LIST_SIZE_LIMIT_EXCEEDED');
        const extras = kind === 'TOKENASSOCIATE' ? { TOKEN_ASSOCIATE: tokens.length } : {};
        return [call.dispatch(kind, (op) => rule(op, call.accountId(account), tokens), { extras }).code];
      },
    })),
  ),
  ...['uint32', 'int64'].map((int) =>
    action(`wipeTokenAccount(address,address,${int})`, 'TOKENWIPE', (op, holder, amount: bigint) =>
      wipe(op, holder, { amount, serials: [] }),
    ),
  ),
  action('wipeTokenAccountNFT(address,address,int64[])', 'TOKENWIPE', (op, holder, serials: bigint[]) =>
    wipe(op, holder, { amount: 0n, serials }),
  ),
  action('freezeToken(address,address)', 'TOKENFREEZE', (op, holder) => setFrozen(op, holder, true)),
  action('unfreezeToken(address,address)', 'TOKENUNFREEZE', (op, holder) => setFrozen(op, holder, false)),
  action('grantTokenKyc(address,address)', 'TOKENGRANTKYC', (op, holder) => setKyc(op, holder, true)),
  action('revokeTokenKyc(address,address)', 'TOKENREVOKEKYC', (op, holder) => setKyc(op, holder, false)),
  action('pauseToken(address)', 'TOKENPAUSE', (op, { token }) => setPaused(op, token, true)),
  action('unpauseToken(address)', 'TOKENUNPAUSE', (op, { token }) => setPaused(op, token, false)),
  action('deleteToken(address)', 'TOKENDELETION', (op, { token }) => deleteToken(op, token)),
];

export const FACADE_ASSOCIATIONS: Method[] = ASSOCIATIONS.map(([name, kind, rule]) => ({
  signature: `${name}()`,
  returns: 'int64',
  run: (call) => [call.dispatch(kind, (op) => rule(op, call.sender, [call.targetToken()])).code],
}));
