// A Subsquid processor that takes every log, call and state change up to block LAST_BLOCK from RPC_URL alone, and
// prints each block as a line of JSON. Everything that Subsquid has a default for is left at that default.
const { EvmBatchProcessor } = require('@subsquid/evm-processor');

const processor = new EvmBatchProcessor()
  .setRpcEndpoint(process.env.RPC_URL)
  .setFinalityConfirmation(0)
  .setBlockRange({ from: 0, to: Number(process.env.LAST_BLOCK) })
  // Subsquid would serve its metrics on every network interface. It passes this value on to `server.listen`.
  .setPrometheusPort({ host: '127.0.0.1', port: 0 })
  .setFields({ trace: { callFrom: true, callTo: true, createResultAddress: true } })
  .includeAllBlocks()
  .addTransaction({})
  .addLog({})
  .addTrace({})
  .addStateDiff({});

const database = {
  connect: async () => ({ height: -1, hash: '0x' }),
  transact: (_, work) => work(),
};

processor.run(database, async ({ blocks }) => {
  const lines = blocks.map(({ header, transactions, logs, traces, stateDiffs }) => {
    const block = {
      number: header.height,
      transactions: transactions.map(({ hash }) => hash),
      logs: logs.map(({ address, topics }) => ({ address, topics })),
      traces: traces.map(({ type, action, result, error }) => ({ type, to: action.to ?? result?.address, error })),
      stateDiffs: stateDiffs.map(({ address, key, prev, next }) => ({ address, key, prev, next })),
    };
    return `${JSON.stringify(block)}\n`;
  });
  await new Promise((resolve) => process.stdout.write(lines.join(''), resolve));
});
