import { proto } from '@hiero-ledger/proto';
import { fromHex, isLongZero, longZero, refOfAddress } from '../formats/encoding.js';
import { primitivesOf, Signatures, verifyEcdsa, verifyEd25519 } from '../formats/keys.js';
import { approve } from '../operations/allowances.js';
import { setAssociationLimit } from '../operations/associations.js';
import { ensure, keyOf, type Operation } from '../operations/operation.js';
import { isDeleted } from '../state/account.js';
import { allowanceKey, HBAR } from '../state/token-tables.js';
import { codeOf, type Status } from '../status.js';
import { Halted, int64, type Method, SUCCESS, type SystemCall, ZERO_ADDRESS } from './system-call.js';

/** The gas for verifying one signature, which is the same as the cost of `ecrecover`. */
const SIGNATURE_GAS = 3000n;

function hbarAllowance(call: SystemCall, [owner, spender]: [string, string]): unknown[] {
  const parties = { owner: call.accountId(owner), spender: call.accountId(spender), token: HBAR };
  ensure(call.draft.find(parties.owner), 'INVALID_ALLOWANCE_OWNER_ID');
  return [SUCCESS, call.draft.row(allowanceKey(parties))?.amount ?? 0n];
}

function hbarApprove(call: SystemCall, [owner, spender, amount]: [string, string, bigint]): unknown[] {
  const grant = {
    owner: call.accountId(owner),
    spender: call.accountId(spender),
    token: HBAR,
    amount: int64(amount),
  };
  return [
    call.dispatch('CRYPTOAPPROVEALLOWANCE', (op) => approve(op, { amounts: [grant] }), { reverts: true, renamed: {} })
      .code,
  ];
}

/**
 * Verifies one signature against an account that has a single key. The message must be a 32-byte hash. The `v` of an
 * ECDSA signature is ignored.
 */
function isAuthorizedRaw(call: SystemCall, [address, messageHex, signatureHex]: [string, string, string]): unknown[] {
  const [account, message, signature] = [call.account(address), fromHex(messageHex), fromHex(signatureHex)];
  const isEcdsa = signature.length > 64;
  // If one of the checks below fails, the call consumes all of the frame's gas.
  call.gas = call.frame.gasLimit;
  ensure(signature.length >= 64 && signature.length <= 72, 'INVALID_TRANSACTION_BODY');
  ensure(call.frame.gasLimit >= SIGNATURE_GAS, 'INSUFFICIENT_GAS');
  ensure(!isEcdsa || message.length === 32, 'INVALID_TRANSACTION_BODY');
  ensure(account && !(isEcdsa && isLongZero(address)), 'INVALID_ACCOUNT_ID');
  const { ed25519, ECDSASecp256k1: ecdsa, keyList, thresholdKey } = account.key ?? {};
  const hasSingleKey = keyOf(account) !== undefined && !keyList && !thresholdKey;
  ensure(isEcdsa || hasSingleKey, 'INVALID_TRANSACTION_BODY');
  ensure(isEcdsa || ed25519?.length, 'INVALID_SIGNATURE_TYPE_MISMATCHING_KEY');
  if (message.length !== 32) throw new Halted('PRECOMPILE_ERROR');
  call.gas = SIGNATURE_GAS;
  if (!isEcdsa) return [Boolean(ed25519 && verifyEd25519(ed25519, message, signature))];
  return [Boolean(ecdsa?.length && verifyEcdsa(ecdsa, message, signature.subarray(0, 64)))];
}

/** Verifies a protobuf `SignatureMap` against an account's key, which may be a key list or a threshold key. */
function isAuthorized(call: SystemCall, [address, message, signatureMap]: [string, string, string]): unknown[] {
  // A failure consumes all of the call's gas. Only the output reports the failure: the child record says `SUCCESS`.
  const refuse = (status: Status): unknown[] => {
    call.gas = call.frame.gasLimit;
    return [BigInt(codeOf(status)), false];
  };
  const account = call.account(address);
  if (!account) return refuse('INVALID_ACCOUNT_ID');
  let pairs: proto.ISignaturePair[];
  try {
    pairs = proto.SignatureMap.decode(fromHex(signatureMap)).sigPair;
  } catch {
    return refuse('INVALID_TRANSACTION_BODY');
  }
  for (const pair of pairs) if (pair.ECDSASecp256k1?.length) pair.ECDSASecp256k1 = pair.ECDSASecp256k1.subarray(0, 64);
  const key = keyOf(account) ?? {};
  call.gas =
    SIGNATURE_GAS * BigInt(primitivesOf(key).filter((one) => one.ed25519?.length ?? one.ECDSASecp256k1?.length).length);
  return [SUCCESS, new Signatures(fromHex(message), pairs).satisfy(key)];
}

/**
 * The methods of the account service (0x16a). Most are read-only, but Hedera allows a STATICCALL only to
 * `hbarAllowance`.
 */
export const ACCOUNT_SERVICE: Method[] = [
  { signature: 'hbarAllowance(address,address)', returns: 'int64,int256', view: true, run: hbarAllowance },
  { signature: 'hbarApprove(address,address,int256)', returns: 'int64', run: hbarApprove },
  {
    signature: 'getEvmAddressAlias(address)',
    returns: 'int64,address',
    run(call, [address]: [string]) {
      const account = isLongZero(address) ? call.draft.find(Number(address)) : undefined;
      const alias = account && !isDeleted(account) ? account.address : ZERO_ADDRESS;
      return isLongZero(alias) ? [call.fail('INVALID_ACCOUNT_ID'), ZERO_ADDRESS] : [SUCCESS, alias];
    },
  },
  {
    signature: 'getHederaAccountNumAlias(address)',
    returns: 'int64,address',
    run(call, [address]: [string]) {
      const account = call.account(address);
      return account ? [SUCCESS, longZero(account.num)] : [call.fail('INVALID_SOLIDITY_ADDRESS'), ZERO_ADDRESS];
    },
  },
  {
    signature: 'isValidAlias(address)',
    returns: 'bool',
    run({ draft }, [address]: [string]) {
      const account = draft.find(refOfAddress(address));
      return [account !== undefined && !isDeleted(account)];
    },
  },
  { signature: 'isAuthorizedRaw(address,bytes,bytes)', returns: 'bool', run: isAuthorizedRaw },
  { signature: 'isAuthorized(address,bytes,bytes)', returns: 'int64,bool', run: isAuthorized },
];

/** The methods that can be called on an ordinary account's own address. */
export const ACCOUNT_FACADE: Method[] = [
  {
    signature: 'hbarAllowance(address)',
    returns: 'int64,int256',
    view: true,
    run: (call, [spender]: [string]) => hbarAllowance(call, [call.target, spender]),
  },
  {
    signature: 'hbarApprove(address,int256)',
    returns: 'int64',
    run: (call, args: [string, bigint]) => hbarApprove(call, [call.target, ...args]),
  },
  {
    signature: 'setUnlimitedAutomaticAssociations(bool)',
    returns: 'int64',
    run(call, [unlimited]: [boolean]) {
      const rule = (op: Operation): void => {
        const { num } = op.requireSignature(call.accountId(call.target));
        setAssociationLimit(op, num, unlimited ? -1 : 0);
        op.effects.entity = num;
      };
      const { code } = call.dispatch('CRYPTOUPDATEACCOUNT', rule, { renamed: {} });
      // For a missing signature, the caller gets the longer status below, but the child record keeps
      // `INVALID_SIGNATURE`.
      const isUnsigned = call.child?.status === 'INVALID_SIGNATURE';
      return [isUnsigned ? BigInt(codeOf('INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE')) : code];
    },
  },
];
