/** Those from 4000 are the Hiero relay's. */
export const CloseCode = {
  goingAway: 1001,
  callerRefused: 1008,
  cannotContinue: 1011,
  tooManyOfOneClient: 4001,
  idle: 4002,
  tooManyConnections: 4003,
} as const;
