import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { reply, stubMirror } from '../../hedera/mirror-pool/stub-mirror.js';
import { startNetwork } from '../../methods/network.js';
import { cleanup } from '../../support/cleanup.js';
import { runCheck } from './run-check.js';
import { routeOf } from './routes.js';

const EVERY_FEATURE = { DEBUG_API_ENABLED: true, CLIENT_TRANSPORT_SECURITY: true };

describe("check of a mirror's routes", () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, mirror;
  before(async () => {
    devnet = shared(await startDevnet());
    ({ mirror } = devnet.controls);
  });
  afterEach(() => mirror.clearFaults());

  const remove = (path, status, from = mirror) => from.inject({ path, status, count: Infinity });
  const failuresOf = async (settings) => (await runCheck(devnet, settings)).failures;

  it('calls every route of the mirror client, and passes a chain on which nothing has happened', async () => {
    const source = readFileSync(new URL('../../../src/hedera/mirror-node-client.ts', import.meta.url), 'utf8');
    const routes = source
      .match(/\broute(: '[^']+'| = .*)/g)
      .flatMap((declaration) => [...declaration.matchAll(/'([^']+)'/g)].map(([, route]) => route));
    mirror.resetRequests();
    const { about } = await runCheck(devnet, EVERY_FEATURE);
    expect(about('mirror').join()).to.match(/^ok: \S+ is at block \d+$/);
    expect([...new Set(mirror.requests().map(routeOf))]).to.have.members([...new Set(routes)]);
  });

  it('passes an older mirror, and one behind a CDN', async () => {
    const mirrors = [await devnet.controls.addMirror({ older: true }), await devnet.controls.addMirror({ cdn: true })];
    const MIRROR_NODE_URL = mirrors.map(({ url }) => url).join();
    expect(await failuresOf({ MIRROR_NODE_URL, DEBUG_API_ENABLED: true })).to.deep.equal([]);
  });

  it('fails on a 500 from the call service alone', async () => {
    remove('/contracts/call', 500);
    const { exitCode, failures } = await runCheck(devnet);
    expect(exitCode).to.equal(1);
    expect(failures).to.deep.equal([
      `${mirror.url} fails on /api/v1/contracts/call (it answered HTTP 500), which the relay needs for eth_call and ` +
        "eth_estimateGas; if the mirror's web3 service has its own address, set MIRROR_NODE_URL_WEB3 to it, and " +
        'otherwise repair that service',
    ]);
  });

  it('fails without a call service, and passes once MIRROR_NODE_URL_WEB3 names one', async () => {
    const web3 = await devnet.controls.addMirror();
    remove('/contracts/call', 404);
    expect((await failuresOf()).join()).to.match(/does not serve \/api\/v1\/contracts\/call.*set MIRROR_NODE_URL_WEB3/);
    expect(await failuresOf({ MIRROR_NODE_URL_WEB3: web3.url })).to.deep.equal([]);
    remove('/contracts/call', 501, web3);
    expect((await failuresOf({ MIRROR_NODE_URL_WEB3: web3.url })).join())
      .to.include(`${web3.url} fails on /api/v1/contracts/call (it answered HTTP 501)`)
      .and.include('change MIRROR_NODE_URL_WEB3');
  });

  it("fails a call service that rejects every call, and names the mirror's status", async () => {
    const body = JSON.stringify({ _status: { messages: [{ message: 'INSUFFICIENT_PAYER_BALANCE' }] } });
    mirror.inject({ path: '/contracts/call', status: 400, body, count: Infinity });
    expect((await failuresOf()).join()).to.include(
      'fails on /api/v1/contracts/call (it answered HTTP 400 INSUFFICIENT_PAYER_BALANCE)',
    );
  });

  it('tries the routes that simulations read, only if simulation is on', async () => {
    expect(await failuresOf({ SIMULATION_ENABLED: true })).to.deep.equal([]);
    remove('/allowances/tokens', 404);
    expect(await failuresOf()).to.deep.equal([]);
    expect((await failuresOf({ SIMULATION_ENABLED: true })).join()).to.match(
      /does not serve \/api\/v1\/accounts\/{id}\/allowances\/tokens.*turn SIMULATION_ENABLED off/,
    );
  });

  it('fails if only the current gas price works', async () => {
    remove('/network/fees?timestamp=', 404);
    expect((await failuresOf()).join()).to.include('/network/fees (it has no gas price for a given ?timestamp=)');
  });

  describe('on a chain with a contract call', () => {
    let net, call;
    before(async () => {
      net = shared(await startNetwork());
      call = await net.invoke('store', [1]);
    });

    it("fails a CHAIN_ID that differs from the transactions' chain id", async () => {
      expect((await runCheck(net.devnet, { CHAIN_ID: '299' })).failures).to.deep.equal([
        `${net.mirror.url} follows a network with chain id 298, but CHAIN_ID is 299; correct it or MIRROR_NODE_URL`,
      ]);
    });

    it('warns if tracing is on and the mirror has no call frames for that call', async () => {
      const linesWith = async (settings) => (await runCheck(net.devnet, settings)).about('mirror').slice(1);
      expect(await linesWith({ DEBUG_API_ENABLED: true })).to.deep.equal([]);
      remove(/0x\w{64}\/actions/, 404, net.mirror);
      expect(await linesWith({})).to.deep.equal([]);
      expect((await linesWith({ DEBUG_API_ENABLED: true })).join())
        .to.match(/^warning: /)
        .and.include(`it has no call frames for the contract call ${call.hash}`);
    });
  });

  it('fails without a gas price', async () => {
    remove('/network/fees', 404);
    expect(await failuresOf()).to.deep.equal([
      `${mirror.url} does not serve /api/v1/network/fees (HTTP 404), which the relay needs for gas prices, blocks ` +
        'and sends; repair the mirror or its proxy, or change MIRROR_NODE_URL; on a network without the fee file ' +
        '0.0.111, this route needs mirror 0.161 or later',
    ]);
    mirror.clearFaults();
    mirror.inject({ path: '/network/fees', status: 200, body: '{"fees":[],"timestamp":"1.0"}', count: Infinity });
    expect((await failuresOf()).join()).to.include('/api/v1/network/fees (it has no gas price)');
  });

  it('fails a proxy that replaces the answer for a missing record with its own page', async () => {
    mirror.inject({ path: '/tokens/0.0.', status: 404, body: '<h1>Not Found</h1>', count: Infinity });
    expect((await failuresOf()).join()).to.include('/api/v1/tokens/{id} (its answer (HTTP 404) could not be read)');
  });

  it('asks for no route that the settings leave unused', async () => {
    remove(/opcodes|network\/nodes/, 403);
    expect(await failuresOf({ DEBUG_API_ENABLED: true, OPCODELOGGER_ENABLED: false })).to.deep.equal([]);
    expect((await failuresOf({ DEBUG_API_ENABLED: true })).join()).to.include('turn OPCODELOGGER_ENABLED off');
    remove(/\/actions|\/transactions\//, 403);
    const { about } = await runCheck(devnet, { READ_ONLY: true, CLIENT_TRANSPORT_SECURITY: true });
    expect(about('mirror').join()).to.match(/^ok: \S+ is at block \d+$/);
  });

  describe('with a wrong URL', () => {
    const checkAt = async (MIRROR_NODE_URL) => (await failuresOf({ MIRROR_NODE_URL, READ_ONLY: true })).join();

    it('says which part of the path to remove', async () => {
      for (const path of ['/v1/api', '/api', '/v1', '/api/v2', '/api/v1/blocks', '/api/v1/docs']) {
        expect(await checkAt(`${mirror.url}${path}/`)).to.equal(
          `${mirror.url} does not serve /api/v1/blocks at this path (HTTP 404); the relay adds /api/v1 to the path ` +
            `itself, so remove ${path} from MIRROR_NODE_URL`,
        );
      }
      expect(await checkAt(`${mirror.url}/api/v1`)).to.equal('');
    });

    it("says so too for the call service's URL, and if a gateway answers 403", async () => {
      expect((await failuresOf({ MIRROR_NODE_URL_WEB3: `${mirror.url}/api/v1/contracts/call` })).join()).to.include(
        'remove /api/v1/contracts/call from MIRROR_NODE_URL_WEB3',
      );
      remove('/v1/api', 403);
      expect(await checkAt(`${mirror.url}/v1/api`)).to.include('remove /v1/api from MIRROR_NODE_URL');
    });

    it('does not show any other path, which may hold a key', async () => {
      expect(await checkAt(`${mirror.url}/hunter2`))
        .to.include('only the path that comes before /api/v1')
        .and.not.include('hunter2');
    });

    it('tells a web site from a mirror that has no block yet', async () => {
      const stub = own(await stubMirror());
      stub.onRead = reply(200, {}, '<html></html>');
      expect(await checkAt(stub.url)).to.include('does not serve /api/v1/blocks at this path (HTTP 200)');
      stub.onRead = reply(200, {}, '{"blocks":[]}');
      expect(await checkAt(stub.url)).to.match(/it has no blocks.*wait until its importer/);
    });
  });
});
