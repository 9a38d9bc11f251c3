import { proto } from '@hiero-ledger/proto';

/** The name of a Hedera response code, such as `SUCCESS` or `INSUFFICIENT_GAS`. */
export type Status = keyof typeof proto.ResponseCodeEnum;

export function codeOf(status: Status, unknownCode?: number): proto.ResponseCodeEnum {
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- protobuf enums are open: any int32 is valid
  return unknownCode ?? proto.ResponseCodeEnum[status];
}
