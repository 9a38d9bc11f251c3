import { AccountCreateTransaction, Client, Hbar, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { HBAR, WEIBARS_PER_TINYBAR, sign } from '../support/wallet.js';
import { bulkyDeployment } from './contracts.js';

describe('what the operator pays for', () => {
  const own = cleanup();
  let devnet, chain, node, sender, to;

  beforeEach(async () => {
    devnet = own(await startDevnet());
    ({ chain } = devnet.controls);
    [node] = devnet.controls.nodes;
    [sender, { address: to }] = devnet.accounts;
  });

  const records = () => chain.records().map(({ kind, status }) => `${kind} ${status}`);
  const paid = () => chain.records().reduce((sum, { payerDebitTinybars }) => sum + payerDebitTinybars, 0n);
  const untilBooked = (relay, limit = 250n * HBAR) =>
    until(async () => (await relay.metric('rpc_relay_hbar_rate_remaining')) === Number(limit - paid()));

  describe('sponsored gas', () => {
    const sponsoring = (settings) =>
      startRelay(devnet, { PAYMASTER_ENABLED: true, MAX_GAS_ALLOWANCE_HBAR: '0.02', ...settings });

    it("allows exactly a transaction's shortfall, for listed recipients only", async () => {
      const relay = own(await sponsoring({ PAYMASTER_WHITELIST: JSON.stringify([to]) }));
      await relay.call('eth_sendRawTransaction', sign(sender, { to, price: 50n * WEIBARS_PER_TINYBAR }).raw);
      expect(node.submissions()[0].maxGasAllowanceTinybars).to.equal(21_000n * 21n);
      expect(paid()).to.equal(21_000n * 21n);
      await untilBooked(relay);

      for (const unlisted of [{ to: sender.address }, { to: null, data: '0x00', gasLimit: 60_000 }]) {
        const { message } = await relay.error(
          'eth_sendRawTransaction',
          sign(sender, { nonce: 1, price: 0n, ...unlisted }).raw,
        );
        expect(message).to.equal(
          `max fee per gas less than block base fee: address ${sender.address}, maxFeePerGas: 0, baseFee: 710000000000`,
        );
      }
    });

    it('sends for a sender with no HBAR at all, up to the allowance', async () => {
      const relay = own(await sponsoring({ PAYMASTER_WHITELIST: '*' }));
      const poor = chain.createAccount({ balanceTinybars: 0n });
      const { message } = await relay.error(
        'eth_sendRawTransaction',
        sign(poor, { to, price: 0n, gasLimit: 30_000 }).raw,
      );
      expect(message).to.match(/; the shortfall of 0\.0213 HBAR is more than the 0\.02 HBAR that is sponsored$/);
      await relay.call('eth_sendRawTransaction', sign(poor, { to, price: 0n }).raw);
      expect(paid()).to.equal(21_000n * 71n);
    });

    it("pays from a paymaster's own account, under the same budget", async () => {
      const paymaster = chain.createAccount();
      const relay = own(
        await startRelay(devnet, {
          PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, '1']]),
          PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([[paymaster.accountId, [to]]]),
        }),
      );
      await relay.call('eth_sendRawTransaction', sign(sender, { to, price: 0n }).raw);
      await relay.call('eth_sendRawTransaction', sign(sender, { to: sender.address, nonce: 1 }).raw);
      expect(chain.records().map(({ payer }) => payer)).to.eql([paymaster.accountId, devnet.operator.accountId]);
      expect(chain.balanceOf(paymaster.accountId)).to.equal(10_000n * HBAR - 21_000n * 71n);
      await untilBooked(relay);
    });
  });

  describe('large call data', () => {
    const deployment = (bytes, fields) =>
      sign(sender, { data: bulkyDeployment(bytes), gasLimit: 1_000_000, ...fields });
    const viaFile = async (settings) =>
      own(await startRelay(devnet, { JUMBO_TX_ENABLED: false, HBAR_RATE_LIMIT_BASIC: 100n * HBAR, ...settings }));

    it('goes inline, and costs nothing when it succeeds', async () => {
      const relay = own(await startRelay(devnet));
      await relay.call('eth_sendRawTransaction', deployment(24_000).raw);
      expect([records(), paid()]).to.eql([['ETHEREUMTRANSACTION SUCCESS'], 0n]);
    });

    it('is held for, and booked, when a jumbo transaction fails', async () => {
      const relay = own(await startRelay(devnet));
      await relay.call('eth_sendRawTransaction', deployment(24_000, { data: `0x${'fe'.repeat(24_000)}` }).raw);
      expect(paid()).to.satisfy((fee) => fee > HBAR && fee <= node.submissions()[0].maxFeeTinybars);
      await untilBooked(relay);
    });

    it('goes through a file without jumbo transactions, and every step is booked', async () => {
      const relay = await viaFile();
      const { raw, hash } = deployment(7000);
      expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
      await until(() => records().length === 5);
      expect(records()).to.eql(
        ['FILECREATE', 'FILEAPPEND', 'FILEAPPEND', 'ETHEREUMTRANSACTION', 'FILEDELETE'].map(
          (kind) => `${kind} SUCCESS`,
        ),
      );
      expect(node.submissions().map(({ precheck }) => precheck)).to.eql(Array(5).fill('OK'));
      expect(chain.liveFiles()).to.eql([]);
      expect(await relay.call('eth_getTransactionReceipt', hash)).to.include({ status: '0x1' });
      await untilBooked(relay);
    });

    it('has used its nonce before its file is deleted', async () => {
      const relay = await viaFile();
      devnet.controls.mirror.setLag(60_000);
      node.inject({ on: 'FILEDELETE', precheck: 'BUSY', count: Infinity });
      await relay.call('eth_sendRawTransaction', deployment(6000).raw);
      expect(await relay.call('eth_getTransactionCount', sender.address, 'latest')).to.equal('0x1');
      node.clearFaults();
    });

    it('needs no file for what fits an ordinary transaction', async () => {
      await (await viaFile()).call('eth_sendRawTransaction', deployment(5780).raw);
      expect(records()).to.eql(['ETHEREUMTRANSACTION SUCCESS']);
    });

    it('deletes the file when an append fails, and when the transaction has failed three times from one upload', async () => {
      const relay = await viaFile();
      node.inject({ on: 'FILEAPPEND', precheck: 'MAX_FILE_SIZE_EXCEEDED' });
      const { raw, hash } = deployment(6000);
      expect((await relay.error('eth_sendRawTransaction', raw)).message).to.equal(
        'transaction rejected: MAX_FILE_SIZE_EXCEEDED',
      );
      await until(() => records().length === 2);
      expect(records()).to.eql(['FILECREATE SUCCESS', 'FILEDELETE SUCCESS']);

      chain.failAtConsensus('THROTTLED_AT_CONSENSUS', 3);
      await relay.send('eth_sendRawTransaction', raw);
      const error = await until(async () => (await relay.send('eth_getTransactionReceipt', hash)).error);
      expect(error.message).to.equal('transaction rejected: THROTTLED_AT_CONSENSUS');
      await until(() => records().length === 9);
      expect(
        records()
          .slice(2)
          .map((line) => line.split(' ')[0]),
      ).to.eql([...['FILECREATE', 'FILEAPPEND', 'FILEAPPEND'], ...Array(3).fill('ETHEREUMTRANSACTION'), 'FILEDELETE']);
      expect(chain.liveFiles()).to.eql([]);
      await untilBooked(relay);
    });

    it('is refused before the first file transaction when the budget cannot cover them all', async () => {
      const relay = await viaFile({ HBAR_RATE_LIMIT_TINYBAR: HBAR });
      expect((await relay.error('eth_sendRawTransaction', deployment(24_000).raw)).code).to.equal(-32606);
      expect(node.submissions()).to.eql([]);
    });

    it('is refused when it needs too many appends', async () => {
      const relay = await viaFile({ FILE_APPEND_MAX_CHUNKS: 2 });
      expect(await relay.error('eth_sendRawTransaction', deployment(6000).raw)).to.eql({
        code: -32000,
        message: 'oversized data: call data size 6000, limit 5120',
      });
    });
  });

  describe("the operator's key", () => {
    const kinds = [
      ['DER', PrivateKey.generateED25519(), 'toStringDer'],
      ['DER', PrivateKey.generateECDSA(), 'toStringDer'],
      ['HEX_ED25519', PrivateKey.generateED25519(), 'toStringRaw'],
      ['HEX_ECDSA', PrivateKey.generateECDSA(), 'toStringRaw'],
    ];
    for (const [format, key, write] of kinds) {
      it(`signs with ${key.type} written as ${format}`, async () => {
        const client = own(Client.forNetwork(devnet.network, { scheduleNetworkUpdate: false }));
        client.setOperator(devnet.operator.accountId, PrivateKey.fromStringDer(devnet.operator.privateKey));
        const creation = new AccountCreateTransaction()
          .setKeyWithoutAlias(key.publicKey)
          .setInitialBalance(new Hbar(100));
        const payer = String((await (await creation.execute(client)).getReceipt(client)).accountId);

        const relay = own(
          await startRelay(devnet, {
            OPERATOR_ID_MAIN: payer,
            OPERATOR_KEY_MAIN: key[write](),
            OPERATOR_KEY_FORMAT: format,
          }),
        );
        await relay.call('eth_sendRawTransaction', sign(sender, { to }).raw);
        expect(chain.records().at(-1)).to.include({ kind: 'ETHEREUMTRANSACTION', status: 'SUCCESS', payer });
      });
    }
  });
});
