import { expect } from 'chai';
import { mirrorConfig } from './stub-mirror.js';

const addresses = (text) => mirrorConfig({ MIRROR_NODE_URL: text }).MIRROR_NODE_URL;

describe('mirror settings', () => {
  for (const [text, basePath] of [
    ['https://m.example', '/api/v1/'],
    ['https://m.example/', '/api/v1/'],
    ['https://m.example/api/v1', '/api/v1/'],
    ['HTTPS://M.example/api/v1/', '/api/v1/'],
    ['https://m.example/hedera/Key', '/hedera/Key/api/v1/'],
    ['https://m.example/hedera/Key/api/v1/', '/hedera/Key/api/v1/'],
  ]) {
    it(`reads ${text}`, () => {
      expect(addresses(text)).to.deep.equal([
        { origin: 'https://m.example', basePath, query: '', headers: {}, weight: 1, rate: undefined },
      ]);
    });
  }

  it('reads a list with options, with commas or as JSON', () => {
    const items = ['https://a.example; Weight = 3;rate=1_000;authorization=Bearer a==;', 'http://b.example;weight=0'];
    const [a, b] = addresses(items.join(' , '));
    expect(a).to.deep.include({ weight: 3, rate: 1000, headers: { authorization: 'Bearer a==' } });
    expect(b).to.include({ origin: 'http://b.example', weight: 0 });
    expect(addresses(JSON.stringify(items))).to.deep.equal([a, b]);
  });

  for (const [text, problem] of [
    ['m.example/SECRET', 'must be an http or https URL'],
    ['ftp://m.example/SECRET', 'must be an http or https URL'],
    ['https://a.example/SECRET https://b.example', 'must be an http or https URL'],
    ['https://a.example/SECRET#weight=2', 'must be an http or https URL'],
    ['https://a.example;SECRET', 'has an option other than weight=, rate=, authorization=, x-api-key='],
    ['https://a.example;constructor=SECRET', 'has an option other than'],
    ['https://a.example;rate=0', 'option rate must be a whole number from 1 to 100000'],
    ['https://a.example;weight=1.5', 'option weight must be a whole number from 0 to 1000'],
    ['https://a.example;rate=1;rate=2', 'has rate twice'],
    ['https://a.example;x-api-key=SECRET\r\nHost: b', 'option x-api-key must be printable ASCII text'],
    ['https://u:SECRET@a.example;authorization=SECRET', 'has both a user name and an authorization option'],
  ]) {
    it(`refuses ${JSON.stringify(text)} without repeating it`, () => {
      expect(() => addresses(`https://ok.example,${text}`))
        .to.throw(`MIRROR_NODE_URL, item 2, ${problem}`)
        .with.property('message')
        .that.does.not.match(/secret/i);
    });
  }

  it("gives Hedera's public mirrors their published rate, unless they have their own", () => {
    for (const HEDERA_NETWORK of ['mainnet', 'testnet', 'previewnet']) {
      expect(mirrorConfig({ HEDERA_NETWORK }).MIRROR_NODE_URL[0].rate).to.equal(50);
    }
    const urls = [
      'https://Mainnet-Public.mirrornode.hedera.com:443/api/v1/',
      'https://testnet.mirrornode.hedera.com;rate=16',
      'https://mainnet.mirrornode.hedera.com.example',
    ];
    expect(addresses(urls.join()).map(({ rate }) => rate)).to.eql([50, 16, undefined]);
  });

  it('shows origins only', () => {
    const { shown } = mirrorConfig({
      MIRROR_NODE_URL: 'https://u:SECRET@a.example/SECRET?key=SECRET,https://b.example:8443;x-api-key=SECRET',
      MIRROR_NODE_URL_WEB3: 'https://c.example/SECRET',
      MIRROR_NODE_AUTH_HEADER: 'Bearer SECRET',
      MIRROR_NODE_URL_HEADER_X_API_KEY: 'SECRET',
    });
    expect(shown.MIRROR_NODE_URL).to.equal('https://a.example,https://b.example:8443');
    expect(Object.values(shown).join()).not.to.include('SECRET');
  });
});
