import { expect } from 'chai';
import { Interface, parseEther } from 'ethers';
import { cleanup } from '../support/cleanup.js';
import { stranger } from '../support/wallet.js';
import { factoryDeployment } from './support/create2-factory.js';
import { interpose } from './support/interpose.js';
import { startNetwork, Token } from './support/network.js';
import { openWorkspace } from './support/workspace.js';

describe('forge', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  const { address: friend } = stranger();
  let network, workspace, signer, token;

  const script = (name, args = [], url = network.url) => [
    ...['script', name, ...args],
    ...['--rpc-url', url, ...signer, '--broadcast'],
  ];
  const balanceOf = async (address) => BigInt(await network.relay.call('eth_getBalance', address, 'latest'));
  const tokensOf = async (address, to = token) => {
    const data = new Interface(Token.abi).encodeFunctionData('balanceOf', [address]);
    return BigInt(await network.relay.call('eth_call', { to, data }, 'latest'));
  };

  before(async () => {
    network = own(await startNetwork());
    workspace = own(await openWorkspace('forge'));
    signer = ['--private-key', network.account().privateKey];
    await workspace.run('forge', ['build']);
    const create = ['create', 'src/Token.sol:Token', '--rpc-url', network.url, ...signer, '--broadcast', '--json'];
    token = JSON.parse(await workspace.run('forge', [...create, '--constructor-args', 1000])).deployedTo;
  });

  it('calls, from a script, what `forge create` deployed', async () => {
    await workspace.run('forge', script('Spend', ['--sig', 'run(address,address,uint256)', token, friend, 300]));
    expect(await tokensOf(friend)).to.equal(300n);
  });

  it("finds a revert in the relay's state, and sends nothing", async () => {
    const before = network.chain.records().length;
    const args = ['--sig', 'run(address,address,uint256)', token, friend, 5000];
    expect(await workspace.failure('forge', script('Spend', args))).to.match(/InsufficientBalance\(\d+.*, 5000/);
    expect(network.chain.records()).to.have.length(before);
  });

  it('deploys with a salt, once the CREATE2 factory is there', async () => {
    await workspace.run('cast', ['send', factoryDeployment.from, '--value', '1ether', '-r', network.url, ...signer]);
    await workspace.run('cast', ['publish', factoryDeployment.serialized, '-r', network.url]);
    const [, salted] = /contract Token (0x\w{40})/.exec(await workspace.run('forge', script('Salted')));
    expect(await tokensOf('0x4e59b44847b379578588920ca78fbf26c0b4956c', salted)).to.equal(1000n);
  });

  it('sends again after any error, and the repeat runs once', async () => {
    let lost = 0;
    const loseFirstAnswer = ({ method }, answer) =>
      method === 'eth_sendRawTransaction' && lost++ === 0 ? { status: 500, text: 'lost' } : answer;
    const proxy = own(await interpose(network.relay, loseFirstAnswer));
    const { address } = stranger();
    const before = network.chain.records().length;
    await workspace.run(
      'forge',
      script('Spend', ['--sig', 'run(address,address,uint256)', token, address, 7], proxy.url),
    );

    const records = network.chain.records().slice(before);
    expect(records.map(({ status }) => status)).to.eql(['SUCCESS']);
    const hashes = proxy.of('eth_sendRawTransaction').map(({ answer }) => answer.json.result);
    expect(hashes).to.eql([records[0].ethereumHash, records[0].ethereumHash]);
    expect(await tokensOf(address)).to.equal(7n);
  });

  describe('a script that pays', () => {
    const pay = (name, address, ...flags) => script(name, ['--sig', 'run(address)', address, ...flags]);

    it('reaches an existing account', async () => {
      const { address } = network.account();
      await workspace.run('forge', pay('Pay', address));
      expect(await balanceOf(address)).to.equal(parseEther('10001.5'));
    });

    // The next three are the limit and the two ways around it that docs/api.md gives.
    it("runs out of gas at a new address, since forge never asks for the relay's estimate", async () => {
      const proxy = own(await interpose(network.relay));
      const args = ['--sig', 'run(address)', stranger().address];
      expect(await workspace.failure('forge', script('Pay', args, proxy.url))).to.include('Transaction Failure');
      expect(proxy.of('eth_estimateGas')).to.eql([]);
      expect(network.chain.records().at(-1).status).to.equal('INSUFFICIENT_GAS');
    });

    it('reaches a new address with --skip-simulation', async () => {
      const { address } = stranger();
      await workspace.run('forge', pay('Pay', address, '--skip-simulation'));
      expect(await balanceOf(address)).to.equal(parseEther('1.5'));
    });

    it('reaches a new address if the call names its gas', async () => {
      const { address } = stranger();
      await workspace.run('forge', pay('PayWithGas', address));
      expect(await balanceOf(address)).to.equal(parseEther('1.5'));
    });
  });
});
