import { proto } from '@hiero-ledger/proto';
import { fromHex, isLongZero, longZero, refOfAddress } from '../formats/encoding.js';
import { primitivesOf, Signatures, verifyEcdsa, verifyEd25519 } from '../formats/keys.js';
import { approve } from '../operations/allowances.js';
import { setAssociationLimit } from '../operations/associations.js';
import { ensure, keyOf } from '../operations/operation.js';
import { isDeleted } from '../state/state.js';
import { allowanceKey, HBAR } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { int64, type Method, SUCCESS, type SystemCall, ZERO_ADDRESS } from './system-call.js';

/** The gas for verifying one signature, which is the same as the cost of `ecrecover`. */
const SIGNATURE_GAS = 3000n;

function hbarAllowance(call: SystemCall, [owner, spender]: [string, string]): unknown[] {
  ensure(call.account(owner), 'INVALID_ALLOWANCE_OWNER_ID');
  const parties = { owner: call.accountNum(owner), spender: call.accountNum(spender), token: HBAR };
  return [SUCCESS, call.draft.row(allowanceKey(parties))?.amount ?? 0n];
}

function hbarApprove(call: SystemCall, [owner, spender, amount]: [string, string, bigint]): unknown[] {
  const grant = {
    owner: call.accountNum(owner),
    spender: call.accountNum(spender),
    token: HBAR,
    amount: int64(amount),
  };
  return [
    call.dispatch('CRYPTOAPPROVEALLOWANCE', (op) => approve(op, { amounts: [grant] }), { reverts: true, renamed: {} })
      .code,
  ];
}

/**
 * Verifies one signature against an account that has a single key. An ED25519 signature is checked against the message.
 * For an ECDSA signature, the message must be a 32-byte hash, and `v` is ignored.
 */
function isAuthorizedRaw(call: SystemCall, [address, messageHex, signatureHex]: [string, string, string]): unknown[] {
  const [account, message, signature] = [call.account(address), fromHex(messageHex), fromHex(signatureHex)];
  const isEcdsa = signature.length > 64;
  // If one of the checks below fails, the call consumes all of the frame's gas.
  call.gas = call.frame.gasLimit;
  ensure(
    isEcdsa ? signature.length <= 72 && message.length === 32 : signature.length === 64,
    'INVALID_TRANSACTION_BODY',
  );
  ensure(account && !(isEcdsa && isLongZero(address)), 'INVALID_ACCOUNT_ID');
  const { ed25519, ECDSASecp256k1: ecdsa, keyList, thresholdKey } = account.key ?? {};
  ensure(isEcdsa || !(keyList ?? thresholdKey), 'INVALID_TRANSACTION_BODY');
  ensure(isEcdsa || ed25519?.length, 'INVALID_SIGNATURE_TYPE_MISMATCHING_KEY');
  call.gas = SIGNATURE_GAS;
  if (!isEcdsa) return [Boolean(ed25519 && verifyEd25519(ed25519, message, signature))];
  return [Boolean(ecdsa?.length && verifyEcdsa(ecdsa, message, signature.subarray(0, 64)))];
}

/** Verifies a protobuf `SignatureMap` against an account's key, which may be a key list or a threshold key. */
function isAuthorized(call: SystemCall, [address, message, signatureMap]: [string, string, string]): unknown[] {
  const refuse = (status: Status): unknown[] => {
    call.gas = call.frame.gasLimit;
    return [call.fail(status), false];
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
      const alias = isLongZero(address) ? call.addressOf(Number(address)) : ZERO_ADDRESS;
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
    run: (call, [unlimited]: [boolean]) => [
      call.dispatch('CRYPTOUPDATEACCOUNT', (op) => {
        setAssociationLimit(op, op.requireSignature(call.accountNum(call.target)).num, unlimited ? -1 : 0);
      }).code,
    ],
  },
];
