import { expect } from 'chai';
import fc from 'fast-check';
import { parseJson } from '../../src/config/files/parse-json.js';
import { decodeText, readText } from '../../src/config/files/read-text.js';
import { cleanup } from '../support/cleanup.js';
import { folderWith, problemsOf } from './settings-file.js';

describe('readText', () => {
  const own = cleanup();
  const TEXT = '[“Zoë”, 5 €]\nnext\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const bytes = (text) => Buffer.from(text, 'latin1');
  const saved = {
    'UTF-8': Buffer.from(TEXT),
    'UTF-8 with two byte-order marks': Buffer.from(`\ufeff\ufeff${TEXT}`),
    'mixed line ends': Buffer.from('[“Zoë”, 5 €]\r\nnext\r'),
    'UTF-16': utf16(`\ufeff${TEXT}`),
    'UTF-16 without a mark': utf16(TEXT),
    'big-endian UTF-16': utf16(`\ufeff${TEXT}`).swap16(),
    'big-endian UTF-16 without a mark': utf16(TEXT).swap16(),
    'Windows-1252': bytes('[\x93Zo\xeb\x94, 5 \x80]\nnext\n'),
    'UTF-8 with a byte of Windows-1252': Buffer.concat([
      Buffer.from('[“Zo'),
      bytes('\xeb'),
      Buffer.from('”, 5 €]\nnext\n'),
    ]),
    "Windows-1252 after UTF-8's mark": bytes('\xef\xbb\xbf[\x93Zo\xeb\x94, 5 \x80]\nnext\n'),
  };
  for (const [name, content] of Object.entries(saved)) {
    it(`reads ${name}`, () => expect(decodeText(content, 'file')).to.equal(TEXT));
  }

  it('is not misled by Windows-1252 that happens to be valid UTF-8 in one place', () => {
    expect(decodeText(bytes('\x84Gr\xf6\xdf\x93'), 'file')).to.equal('„Größ“');
  });

  it("does not take another script's code page for Windows-1252", () => {
    expect(problemsOf(() => decodeText(bytes('[\n"\xcc\xee\xf1\xea\xe2\xe0"]'), 'file'))).to.deep.equal([
      'file: line 2: is in an unknown code page; save the file as UTF-8',
    ]);
  });

  it('names the line at which PowerShell has added UTF-16', () => {
    expect(
      problemsOf(() => decodeText(Buffer.concat([Buffer.from('A=1\r\n'), utf16('B=2\r\n')]), 'file')),
    ).to.deep.equal(['file: line 2: the encoding changes here; save it all as UTF-8']);
  });

  it('refuses what is not text', () => {
    for (const content of [
      bytes('PK\x03\x04\x00\x00'),
      bytes('\xff\xfe\x00\x00A\x00\x00\x00'),
      utf16('\ufeffAB').subarray(0, 5),
    ]) {
      expect(problemsOf(() => decodeText(content, 'file'))).to.deep.equal([
        'file: is not text in UTF-8, UTF-16 or Windows-1252',
      ]);
    }
  });

  it('tells a missing file from an empty and an unreadable one', () => {
    const folder = own(folderWith({ empty: '' }));
    expect(readText(folder.file('absent'))).to.equal(undefined);
    expect(readText(folder.file('empty'))).to.equal('');
    expect(problemsOf(() => readText(folder.path))).to.deep.equal([`${folder.path}: cannot be read (EISDIR)`]);
  });
});

describe('parseJson', () => {
  const parse = (text) => parseJson({ text, source: 'file' });

  it('takes comments, trailing commas, grouped digits and no-break spaces', () => {
    const text = '// it\'s "plans\n{\u00a0"a_1": [1_000, /* 2_0 */ -2_5,], "b": "1_0\u00a0// x", }';
    expect(parse(text)).to.deep.equal({ a_1: [1000, -25], b: '1_0\u00a0// x' });
  });

  it('loses no digit', () => {
    expect(parse('[9007199254740991, 9007199254740993, 9_007_199_254_740_993]')).to.deep.equal([
      2 ** 53 - 1,
      2n ** 53n + 1n,
      2n ** 53n + 1n,
    ]);
  });

  it('keeps __proto__ an ordinary member', () => {
    expect(Object.entries(parse('{"__proto__": {"a": 1}}'))).to.deep.equal([['__proto__', { a: 1 }]]);
  });

  it('agrees with JSON.parse', () => {
    const safe = fc.json({ stringUnit: 'binary' }).filter((text) => !/\d{16}/.test(text));
    fc.assert(
      fc.property(safe, (text) => JSON.stringify(parse(text)) === JSON.stringify(JSON.parse(text))),
      { seed: 1, numRuns: 500 },
    );
  });

  const faults = [
    ['{"a": 1,\n "a": 2}', 'line 2, column 2: "a" appears twice'],
    ['[1_000 2]', 'line 1, column 8: not valid JSON: comma expected'],
    ['[1__0]', 'line 1, column 3: not valid JSON: invalid symbol'],
    ['[1_0.5]', 'line 1, column 3: not valid JSON: invalid symbol'],
    ['[“a”]', 'line 1, column 2: not valid JSON: text needs straight double quotes'],
    ["{'a': 1}", 'line 1, column 2: not valid JSON: text needs straight double quotes'],
    ['[]\n[]', 'line 2, column 1: not valid JSON: end of file expected'],
    ['', 'line 1, column 1: not valid JSON: value expected'],
    ['['.repeat(100_000), 'is nested too deeply'],
  ];
  for (const [text, problem] of faults) {
    it(`says ${problem}`, () => expect(problemsOf(() => parse(text))).to.deep.equal([`file: ${problem}`]));
  }
});
