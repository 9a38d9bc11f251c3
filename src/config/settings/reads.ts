import { duration } from '../values/duration.js';
import { flag, integer, oneOf } from '../values/formats.js';
import { setting } from '../setting.js';

export const readSettings = {
  title: 'Reads',
  shape: {
    ETH_GET_LOGS_BLOCK_RANGE_LIMIT: setting(integer(1), {
      derivedDefault: 'none',
      description: 'The most blocks that a log search may span, unless it names exactly one address.',
    }),
    MAX_ADDRESSES_PER_REQUEST: setting(integer(1), {
      default: '1000',
      description:
        'The most addresses in the filter of a log search, an installed filter or a subscription. A value above 1000 counts as 1000.',
    }),
    TRANSACTION_INDEXES: setting(oneOf('contiguous', 'mirror'), {
      default: 'contiguous',
      description:
        "How a block's transactions are numbered: contiguous counts from 0 without gaps, and mirror keeps the mirror's numbers, so that log searches need fewer mirror requests.",
    }),
    FEE_HISTORY_MAX_RESULTS: setting(integer(1, 1024), {
      default: '1024',
      description: 'The most blocks that eth_feeHistory gives.',
    }),
    FILTER_API_ENABLED: setting(flag, {
      default: 'true',
      description: 'Serve eth_newFilter and the other filter methods.',
    }),
    FILTER_TTL: setting(duration(1), {
      default: '5m',
      description: 'How long a filter lives after its last poll.',
    }),
    DEBUG_API_ENABLED: setting(flag, { default: 'false', description: 'Serve the debug_ and trace_ methods.' }),
    OPCODELOGGER_ENABLED: setting(flag, {
      default: 'true',
      description: 'Let the debug_ methods trace opcodes, for which the mirror runs the transaction again.',
    }),
    SIMULATION_ENABLED: setting(flag, {
      default: 'false',
      description:
        "Serve eth_simulateV1, eth_createAccessList, debug_traceCall and trace_call, and estimate type 4 transactions. These answers are computed by the relay's own EVM, and not by Hedera.",
    }),
  },
};
