/**
 * The WebSocket close codes that the relay uses. The codes above 4000 match those of the Hiero relay, the established
 * Hedera relay that this one can replace.
 */
export const CloseCode = {
  goingAway: 1001,
  callerRefused: 1008,
  cannotContinue: 1011,
  tryAgainLater: 1013,
  tooManyPerClient: 4001,
  idle: 4002,
  tooManyConnections: 4003,
} as const;
