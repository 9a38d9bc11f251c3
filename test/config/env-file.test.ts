import { expect } from 'chai';
import fc from 'fast-check';
import { parseEnv } from '../../src/config/env/parse-env.js';
import { readEnvironment } from '../../src/config/env/read-environment.js';
import { fromFile, problemsOf } from './settings-file.js';

const fileProblems = (content, variables?) => problemsOf(() => fromFile(content, variables));
const PASSWORD = 'REDIS_SENTINEL_PASSWORD';

describe('the .env file', () => {
  describe('reads an amount', () => {
    const lines = [
      'HBAR_RATE_LIMIT_BASIC=1500',
      '  HBAR_RATE_LIMIT_BASIC \t=\t 1500  ',
      'HBAR_RATE_LIMIT_BASIC\u00a0=\u00a01500\u00a0',
      '\u200bHBAR_RATE_LIMIT_BASIC=1500\u200b',
      'export HBAR_RATE_LIMIT_BASIC=1_500',
      'HBAR_RATE_LIMIT_BASIC: 1500',
      'HBAR_RATE_LIMIT_BASIC:1500',
      'HBAR_RATE_LIMIT_BASIC = 1500;',
      'HBAR_RATE_LIMIT_BASIC = "1500"; # it\'s "small"',
      "HBAR_RATE_LIMIT_BASIC='1500' #small",
      'HBAR_RATE_LIMIT_BASIC=1500 # was 2000;',
      'HBAR_RATE_LIMIT_BASIC=1500# comment',
      'HBAR_RATE_LIMIT_BASIC=1500;#small',
      'HBAR_RATE_LIMIT_BASIC="1500"# comment',
      'HBAR_RATE_LIMIT_BASIC=0.000015 HBAR# was "2 HBAR"',
      'HBAR_RATE_LIMIT_BASIC=`1500`',
      'HBAR_RATE_LIMIT_BASIC=“1500”',
      'HBAR_RATE_LIMIT_BASIC=„1500“',
      'HBAR_RATE_LIMIT_BASIC=‘1500’',
      'HBAR_RATE_LIMIT_BASIC=« 1500 »',
      'HBAR_RATE_LIMIT_BASIC="1500”',
      'HBAR_RATE_LIMIT_BASIC=1500\nHBAR_RATE_LIMIT_BASIC="1500"',
      'HBAR_RATE_LIMIT_BASIC=\nHBAR_RATE_LIMIT_BASIC=1500',
      '# HBAR_RATE_LIMIT_BASIC=1\n; HBAR_RATE_LIMIT_BASIC=2\n// HBAR_RATE_LIMIT_BASIC=3\nHBAR_RATE_LIMIT_BASIC=1500',
    ];
    for (const line of lines) {
      it(`from ${JSON.stringify(line)}`, () => {
        const config = fromFile(`LOG_LEVEL=warn\n${line}\nSERVER_PORT=1`);
        expect(config).to.deep.include({
          HBAR_RATE_LIMIT_BASIC: 1500n,
          LOG_LEVEL: 'warn',
          SERVER_PORT: 1,
        });
        expect(config.warnings.join()).to.match(/^[^,]* is 1500 tinybar, .* write 1500 HBAR$|^$/);
      });
    }
  });

  it('gives the same in every encoding and with any line end', () => {
    const text = '# Zoë’s relay\nJWT_ISSUER=“Café”\nSERVER_PORT=1\n';
    const utf16 = (content) => Buffer.from(content, 'utf16le');
    const files = [
      `\ufeff${text}`,
      text.replaceAll('\n', '\r\n'),
      text.replaceAll('\n', '\r'),
      utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
      utf16(`\ufeff${text}`).swap16(),
      Buffer.from('# Zo\xeb\x92s relay\nJWT_ISSUER=\x93Caf\xe9\x94\nSERVER_PORT=1\n', 'latin1'),
    ];
    for (const file of files) expect(fromFile(file)).to.deep.include({ JWT_ISSUER: 'Café', SERVER_PORT: 1 });
  });

  it('takes an empty value for the default', () => {
    for (const empty of ['', ' ', '""', "' '", ' # none yet', '# none yet', ';']) {
      expect(fromFile(`SERVER_PORT=${empty}\nLOG_LEVEL=warn`)).to.include({ SERVER_PORT: 7546, LOG_LEVEL: 'warn' });
    }
  });

  describe('keeps a password whole', () => {
    const cases = [
      ['pa#ss', 'pa#ss'],
      ['#pass', '#pass'],
      ['pass#', 'pass#'],
      ['pa#ss # a comment', 'pa#ss'],
      ['a=b==', 'a=b=='],
      ["it's", "it's"],
      ['pa$$word$1', 'pa$$word$1'],
      ['{a}#b', '{a}#b'],
      ['"a # b;"', 'a # b;'],
      ['"{abc"', '{abc'],
      ['"say \\"hi\\" #1"', 'say "hi" #1'],
      ['"C:\\new\\table\\"', 'C:\\new\\table\\'],
      ["'${NOT_A_VARIABLE}'", '${NOT_A_VARIABLE}'],
      ['\'"quoted"\'', '"quoted"'],
    ];
    for (const [written, meant] of cases) {
      it(written, () => expect(fromFile(`${PASSWORD}=${written}\nSERVER_PORT=1`)[PASSWORD]).to.equal(meant));
    }

    it('in a URL', () => {
      expect(fromFile('REDIS_URL = redis://:p#ss@cache:6380;').REDIS_URL).to.include({ password: 'p#ss' });
    });

    it('of any printable characters, in single quotes', () => {
      const password = fc.stringMatching(/^[!-&(-~][ -&(-~]{0,30}$/).map((text) => text.trim());
      const check = (text) => expect(parseEnv(`A_B='${text}' # note\nC_D='x'`).entries[0]).to.include({ value: text });
      fc.assert(
        fc.property(password, (text) => void check(text)),
        { seed: 1, numRuns: 2000 },
      );
    });
  });

  describe('reads JSON', () => {
    const nodes = { 'a:50211': '0.0.3', 'b:50211': '0.0.4' };
    const json = JSON.stringify(nodes);
    const forms = {
      bare: `${json} # two nodes`,
      'in single quotes': `'${json}'`,
      'in double quotes': `"${json}"`,
      'with escaped quotes': JSON.stringify(json),
      'over several lines': JSON.stringify(nodes, null, 2),
      'over several lines in quotes': `'${JSON.stringify(nodes, null, 2)}'`,
      'over several lines in double quotes': `"${JSON.stringify(nodes, null, 2)}"`,
      'with comments and a trailing comma': '{\n"a:50211": "0.0.3", # it\'s {first\n// "c": [\n"b:50211": "0.0.4",\n};',
    };
    for (const [form, text] of Object.entries(forms)) {
      it(form, () => {
        const config = fromFile(`HEDERA_NETWORK=${text}\nREAD_ONLY=true\nMIRROR_NODE_URL="http://a,\n  http://b"`);
        expect(config.HEDERA_NETWORK).to.deep.equal(nodes);
        expect(config.MIRROR_NODE_URL).to.have.length(2);
      });
    }

    it('and goes on counting lines', () => {
      expect(fileProblems('RPC_HTTP_API=[\n"eth",\n"net"\n]\nSERVER_PORT=x')).to.deep.equal([
        '.env: line 5: SERVER_PORT must be a whole number from 0 to 65535',
      ]);
    });
  });

  describe('names the line and the cause, and never the value,', () => {
    const cases = [
      ['hunter2 hunter2', 'is not a setting; write NAME=value, or start a comment with #'],
      ['READ_ONLY true', 'is not a setting'],
      ['redis://:hunter2@host', 'is not a setting'],
      ['hunter2hunter2AbC==', 'is not a setting'],
      ['[relay]', 'is not a setting'],
      [`${PASSWORD}="hunter2`, `${PASSWORD} has a quote that is never closed`],
      [`${PASSWORD}='hunter2\n# for the users'`, `${PASSWORD} has a quote that is not closed on its line`],
      [`${PASSWORD}=hunter2"`, `${PASSWORD} has a quote that is never opened`],
      [`${PASSWORD}="hunter2"#x"`, `${PASSWORD} has text after its closing quote`],
      [`${PASSWORD}=hunter2# old`, `${PASSWORD} has a # that may start a comment`],
      [`${PASSWORD} = #hunter2`, `${PASSWORD} has a # that may start a comment or its value`],
      [`${PASSWORD}=hunter2;`, `${PASSWORD} ends in a ; that may be part of it`],
      [`${PASSWORD}==hunter2`, `${PASSWORD} has = twice`],
      [`${PASSWORD}=hunter2 READ_ONLY=true`, `${PASSWORD} has another setting on its line`],
      [`${PASSWORD}={hunter2`, `${PASSWORD} has a bracket that is never closed`],
      ['REDIS_URL=redis://:${hunter2}@cache', 'REDIS_URL names a variable or a command'],
      [`${PASSWORD}="$(cat hunter2)"`, `${PASSWORD} names a variable or a command`],
      [
        'BATCH_REQUESTS_DISALLOWED_METHODS="eth_call","eth_getLogs"',
        'BATCH_REQUESTS_DISALLOWED_METHODS has text after',
      ],
      ['RPC_HTTP_API=[\n"eth",', 'RPC_HTTP_API has a bracket that is never closed'],
      ['RPC_HTTP_API=[\n"eth"]]', 'RPC_HTTP_API has text after its closing bracket'],
      ['RPC_HTTP_API=[“eth”]', 'RPC_HTTP_API has curly quotes in its JSON'],
      ['LOG_LEVEL=debug', 'LOG_LEVEL has another value on line 1; keep one of them'],
      ['LOG_LEVEL=', 'LOG_LEVEL has another value on line 1'],
      ['HBAR_RATE_LIMIT_BASIC=1,000', 'HBAR_RATE_LIMIT_BASIC must be a whole number of tinybar'],
      ['HBAR_RATE_LIMIT_BASIC=100#0', 'HBAR_RATE_LIMIT_BASIC must be a whole number of tinybar'],
    ];
    for (const [text, cause] of cases) {
      it(`for ${JSON.stringify(text)}`, () => {
        const problems = fileProblems(`LOG_LEVEL=warn\n${text}\nJWT_ISSUER="me"\nSERVER_PORT=x`);
        expect(problems[0]).to.satisfy((problem) => problem.startsWith(`.env: line 2: ${cause}`), problems[0]);
        expect(problems.join()).not.to.include('hunter2');
        expect(problems.join(), 'what follows is still read').to.include('SERVER_PORT must be');
      });
    }
  });

  it("leaves other programs' entries alone, but for a warning", () => {
    const config = fromFile(
      'SIGNING_PEM="-----BEGIN\nAAAA\n-----END"\nDB=${HOME}/a\nDB=b\nNODE_ENV=test\nSERVER_PORT=1',
    );
    expect(config.SERVER_PORT).to.equal(1);
    expect(config.warnings).to.deep.equal([
      '.env: line 1: SIGNING_PEM is not a setting, and is ignored',
      '.env: line 5: DB is not a setting, and is ignored',
    ]);
  });

  it('cuts short the faults of a file that is something else', () => {
    const problems = fileProblems('some words\n'.repeat(100));
    expect(problems).to.have.length(21);
    expect(problems.at(-1)).to.equal('.env: 80 more lines cannot be read');
  });

  it('says so when it is empty', () => expect(fromFile('\n').warnings).to.deep.equal(['.env is empty']));

  it('must exist when it is named', () => {
    expect(problemsOf(() => readEnvironment({}, 'absent.env'))).to.deep.equal(['absent.env: no such file']);
  });

  it('lets no broken value swallow the next setting', () => {
    const debris = fc.string({ unit: fc.constantFrom(...'"\'`“”[]{}#;\\/* \n=a,'), maxLength: 14 });
    const survives = (text) => {
      const entry = parseEnv(`A_B=${text}\nREAD_ONLY="true"`).entries.at(-1);
      return entry?.name === 'READ_ONLY' && entry.value === 'true' && entry.line === text.split('\n').length + 1;
    };
    fc.assert(fc.property(debris, survives), { seed: 1, numRuns: 5000 });
  });

  describe('under the environment', () => {
    it('loses to it, and is not blamed for its values', () => {
      expect(fromFile('SERVER_PORT=x\nLOG_LEVEL=warn', { SERVER_PORT: '2' })).to.include({
        SERVER_PORT: 2,
        LOG_LEVEL: 'warn',
      });
      expect(fileProblems('SERVER_PORT=1', { SERVER_PORT: 'x' })).to.deep.equal([
        'SERVER_PORT must be a whole number from 0 to 65535',
      ]);
    });

    it('loses to an empty variable too, with a warning', () => {
      const config = fromFile('READ_ONLY=true', { READ_ONLY: '' });
      expect(config.READ_ONLY).to.equal(false);
      expect(config.warnings).to.deep.equal([
        '.env: line 1: READ_ONLY is empty in the environment, which wins, so its default applies',
      ]);
    });

    it('takes off the quotes that docker --env-file leaves, and nothing else', () => {
      const variables = {
        SERVER_PORT: '"2" # ours',
        RPC_HTTP_API: `'["eth"]'`,
        JWT_ISSUER: '"a"b"',
        JWT_AUDIENCE: 'a #b;',
        LOG_LEVEL: '""',
      };
      expect(fromFile('#', variables)).to.deep.include({
        SERVER_PORT: 2,
        RPC_HTTP_API: ['eth'],
        JWT_ISSUER: '"a"b"',
        JWT_AUDIENCE: 'a #b;',
        LOG_LEVEL: 'info',
      });
    });
  });
});
