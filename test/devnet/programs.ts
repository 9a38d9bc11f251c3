/** Runtime code, assembled by hand so that its gas and opcodes are known. */
export const PROGRAMS = {
  /** With call data, stores its first word in slot 0. Returns slot 0. */
  cell: '3615600957' + '5f355f55' + '5b' + '5f545f5260205ff3',
  /** Emits as many logs as the first word says. Each has the topics 0xaa and its countdown, and no data. */
  emitter: '5f35' + '5b' + '8060aa5f5fa2' + '60019003' + '80600257',
  /** Reverts with its call data. */
  reverter: '365f5f37365ffd',
  /** Calls the address in the first word with its value and the rest of its data, and passes on the outcome. */
  forwarder: '602036038060205f37' + '5f5f825f345f355af1' + '3d5f5f3e' + '601c57' + '3d5ffd' + '5b3d5ff3',
  /** Stores NUMBER, TIMESTAMP, the previous BLOCKHASH, CHAINID, CALLVALUE, GASPRICE and CALLER in slots 0 to 6. */
  witness: '435f55' + '42600155' + '6001430340600255' + '46600355' + '34600455' + '3a600555' + '33600655',
  /** Runs its call data as init code through CREATE2, with salt 0. */
  factory: '365f5f375f365f34f5',
};
