import { Interface } from 'ethers';
import { compile } from '../../support/solidity.js';
import { system } from '../tokens/abi.js';

export const { Timer } = compile(new URL('Timer.sol', import.meta.url));
export const timerAbi = new Interface(Timer.abi);

const INFO = system.getFunction('getTokenInfo').outputs[1].format('full');

/** The methods of the system contract at 0x16b, and of a schedule's own address. */
export const scheduleAbi = new Interface(
  [
    'scheduleCall(address,uint256,uint256,uint64,bytes) returns (int64,address)',
    'scheduleCallWithPayer(address,address,uint256,uint256,uint64,bytes) returns (int64,address)',
    'executeCallOnPayerSignature(address,address,uint256,uint256,uint64,bytes) returns (int64,address)',
    'scheduleNative(address,bytes,address) returns (int64,address)',
    'hasScheduleCapacity(uint256,uint256) returns (bool)',
    'authorizeSchedule(address) returns (int64)',
    'signSchedule(address,bytes) returns (int64)',
    'signSchedule() returns (int64)',
    'deleteSchedule(address) returns (int64)',
    'deleteSchedule() returns (int64)',
    `getScheduledCreateFungibleTokenInfo(address) returns (int64,(${INFO} info,int32 decimals))`,
    `getScheduledCreateNonFungibleTokenInfo(address) returns (int64,(${INFO} info,int64,address owner,int64,bytes,address))`,
  ].map((signature) => `function ${signature}`),
);
