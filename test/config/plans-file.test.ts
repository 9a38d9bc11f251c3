import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import fc from 'fast-check';
import { ConfigError } from '../../src/config/config-error.js';
import { parseJson, parseJsonInParts } from '../../src/config/files/parse-json.js';
import { loadPlans } from '../../src/config/plans/plans-file.js';

const A = `0x${'a1'.repeat(20)}`;
const B = `0x${'b2'.repeat(20)}`;
const SOURCE = 'HBAR_SPENDING_PLANS_CONFIG: ';
const plan = (fields) => ({ name: 'p', subscriptionTier: 'EXTENDED', evmAddresses: [A], ...fields });
const load = (plans) => loadPlans(typeof plans === 'string' ? plans : JSON.stringify(plans));

function problems(plans) {
  try {
    load(plans);
  } catch (error) {
    expect(error).to.be.instanceOf(ConfigError);
    return error.problems.map((problem) => problem.replace(SOURCE, ''));
  }
  throw new Error('The plans were accepted');
}

describe('the plans file', () => {
  let folder;
  before(() => (folder = mkdtempSync(join(tmpdir(), 'hbar-relay-plans-'))));
  after(() => rmSync(folder, { recursive: true }));
  const file = (bytes) => {
    writeFileSync(join(folder, 'plans.json'), bytes);
    return join(folder, 'plans.json');
  };

  it('loads the shipped example', () => {
    const { plans, warnings } = load(
      fileURLToPath(new URL('../../config/spendingPlansConfig.example.json', import.meta.url)),
    );
    expect(warnings).to.deep.equal([]);
    expect(plans.map(({ active }) => active)).to.deep.equal([true, true, true, false]);
    expect(plans[1]).to.deep.include({
      limitTinybars: 2_000_000_000n,
      windows: [{ durationMs: 3_600_000, limitTinybars: 500_000_000n }],
    });
  });

  it('reads both spellings, in any letter case, and IPs in canonical form', () => {
    const ipAddresses = [' ::ffff:198.51.100.7', '2001:DB8:0::1', '10.1.2.3/8', '198.51.100.7/32'];
    const older = {
      name: 'p',
      subscriptionType: ' extended',
      ethAddresses: [A.toUpperCase()],
      ipAddresses,
      active: 'TRUE',
    };
    expect(load([older])).to.deep.equal(load([plan({ ipAddresses: ['198.51.100.7', '2001:db8::1', '10.0.0.0/8'] })]));
  });

  it('reads a file as Windows saves it', () => {
    const text = `// Partners\r\n[{"name": "Café", "subscriptionTier": "EXTENDED", "evmAddresses": ["${A}",],},]\r\n`;
    for (const bytes of [
      Buffer.from(`\uFEFF${text}`),
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
      Buffer.from(text, 'latin1'),
    ]) {
      expect(load(file(bytes))).to.deep.equal(load([plan({ name: 'Café' })]));
    }
  });

  it('lets only the default file be absent, and none be empty', () => {
    expect(load('spendingPlansConfig.json')).to.deep.equal({ plans: [], warnings: [] });
    expect(problems('nowhere.json')).to.deep.equal([
      'HBAR_SPENDING_PLANS_CONFIG names nowhere.json, which does not exist',
    ]);
    expect(problems(file(' \n'))[0]).to.match(/plans\.json: must be a list of plans in \[ \]; write \[\] for none$/);
    expect(problems(plan())).to.deep.equal(['must be a list of plans in [ ]; write [] for none']);
  });

  it('reads amounts exactly', () => {
    const limitOf = (written) =>
      load(`[{"id":"p","subscriptionTier":"BASIC","limitTinybars":${written}}]`).plans[0].limitTinybars;
    expect(['9007199254740993', '"1_000"', '2_000 /* "3_000" */', '0', '""', 'null'].map(limitOf)).to.deep.equal([
      9_007_199_254_740_993n,
      1000n,
      2000n,
      0n,
      undefined,
      undefined,
    ]);
  });

  for (const written of [
    '1.000',
    '1e-3',
    '0.5',
    '-1',
    '"1,000"',
    '"1.000"',
    '"1,000 HBAR"',
    '"0x10"',
    '1,000',
    '010',
    '1.000_000',
    '1__0',
    'true',
    '[5]',
    '5000000000000000001',
  ]) {
    it(`refuses the amount ${written}`, () => {
      expect(problems(`[{"id":"p","subscriptionTier":"BASIC",\n"limitTinybars":${written}}]`)[0]).to.match(
        /^line 2|limitTinybars must/,
      );
    });
  }

  it('names the entry or line of every error', () => {
    expect(
      problems([
        plan({ subscriptionTier: 'GOLD' }),
        plan({ name: undefined, subscriptionTier: 'OPERATOR' }),
        plan({ ipAdresses: [], limit: 5, colour: 'red' }),
        plan({ evmAddresses: [B, `${A}0`], ipAddresses: ['1.2.3'] }),
        plan({ subscriptionType: 'BASIC' }),
        plan({ subscriptionTier: undefined }),
        plan({ windows: [{ durationMs: 60_000 }], evmAddresses: A }),
        plan({ id: 'operator' }),
        null,
      ]),
    ).to.deep.equal([
      'plan 1 ("p"): subscriptionTier must be one of BASIC, EXTENDED, PRIVILEGED',
      'plan 2: subscriptionTier must be one of BASIC, EXTENDED, PRIVILEGED',
      'plan 3 ("p"): has the unknown member "ipAdresses" (did you mean "ipAddresses"?) and has the unknown member "limit" (did you mean "limitTinybars"?) and has the unknown member "colour" (the members are id, name, subscriptionTier, subscriptionType, active, evmAddresses, ethAddresses, ipAddresses, limitTinybars, windows, sponsors, perSenderTinybars, maxTransactionTinybars)',
      'plan 4 ("p"): evmAddresses item 2 must be an address of 40 hex digits',
      'plan 4 ("p"): ipAddresses item 1 must be an IP address or a CIDR range',
      'plan 5 ("p"): subscriptionTier and subscriptionType differ; keep one of them',
      'plan 6 ("p"): subscriptionTier must be one of BASIC, EXTENDED, PRIVILEGED',
      'plan 7 ("p"): evmAddresses must be a list in [ ]',
      'plan 7 ("p"): windows item 1 limitTinybars is missing',
      'plan 8 ("p"): id must be up to 64 letters, digits and - _ . : (but not "operator")',
      'plan 9: must be an object in { }',
    ]);
    expect(problems('[\n{"name" "p"}]')).to.deep.equal(['line 2, column 9: not valid JSON: colon expected']);
  });

  it('refuses an address, an IP or an id that two plans have', () => {
    const twin = plan({ id: 'x', name: 'q', evmAddresses: [A.toUpperCase()], ipAddresses: ['::ffff:10.0.0.1'] });
    expect(problems([plan({ id: 'x', ipAddresses: ['10.0.0.1'] }), twin])).to.deep.equal(
      [A, '10.0.0.1', 'the id x'].map((what) => `${what} is in plan 1 ("p") and in plan 2 ("q")`),
    );
  });

  it('leaves out a placeholder with a warning, even if two plans have it', () => {
    const { plans, warnings } = load([
      plan({ evmAddresses: ['0x123', A] }),
      plan({ name: 'q', evmAddresses: ['0x123'] }),
    ]);
    expect(plans.map(({ evmAddresses }) => evmAddresses)).to.deep.equal([[A], []]);
    expect(warnings.map((warning) => warning.replace(SOURCE, ''))).to.deep.equal([
      'plan 1 ("p"): 0x123 is too short for an address; left out',
      'plan 2 ("q"): 0x123 is too short for an address; left out',
      'plan 2 ("q") has no address, IP or id, so it applies to nobody',
    ]);
  });

  it('gives a plan without an id one that outlasts edits, reordering and releases', () => {
    const other = plan({ name: 'q', evmAddresses: [], ipAddresses: ['10.0.0.1'] });
    const [{ id }] = load([plan(), other]).plans;
    expect(id).to.equal('aecbd1a1-936b-5b0d-ada5-fdbbfd063e7e');
    expect(
      load([other, plan({ name: 'P\u00a0', subscriptionTier: 'PRIVILEGED', evmAddresses: [B] })]).plans[1].id,
    ).to.equal(id);
  });

  it('keeps apart plans that share a name, with a warning', () => {
    const { plans, warnings } = load([plan(), plan({ evmAddresses: [B] })]);
    expect(plans[0].id).not.to.equal(plans[1].id);
    expect(load([plan({ evmAddresses: [B] }), plan()]).plans).to.deep.equal(plans.toReversed());
    expect(warnings).to.have.length(2);
  });
});

describe('a long list that is parsed in parts', () => {
  const outcome = (parse) => {
    try {
      return parse();
    } catch (error) {
      if (error.name !== 'ConfigError') throw error;
      return error.problems;
    }
  };

  it('gives the values, or the first error and its place, that it gives as a whole', () => {
    const pieces = [
      '1',
      '1_000',
      '"a,]"',
      '"\\",["',
      '{"a":[1,2],"b":{}}',
      '[[],3]',
      '/* ,] */ 2',
      '// ,[\n4',
      '\u00a05',
    ];
    const debris = fc.constantFrom('', '', '', ...'[]{},"/\n');
    const list = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((items) => `[${items.join(',\r\n')}]`);
    const same = (sound, at, inserted, partLength) => {
      const written = { text: sound.slice(0, at) + inserted + sound.slice(at), source: 'list' };
      const inParts = () =>
        [...parseJsonInParts(written.text.match(/[^]{1,7}/g), written, partLength)].reduce((all, part) => [
          ...all,
          ...part,
        ]);
      expect(outcome(inParts), written.text).to.deep.equal(outcome(() => parseJson(written)));
    };
    fc.assert(fc.property(list, fc.nat(80), debris, fc.nat(20), same), { seed: 1, numRuns: 3000 });
  });
});
