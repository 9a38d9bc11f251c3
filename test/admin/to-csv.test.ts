import { expect } from 'chai';
import { toCsv } from '../../src/admin/http/to-csv.js';

describe('toCsv', () => {
  const written = (value) => toCsv(['a'], [{ a: value }]).slice('a\r\n'.length, -2);

  it('keeps as text what a spreadsheet would run, round or read as a date', () => {
    for (const text of [
      '=1+1',
      '+1',
      '-1',
      '@SUM(A1)',
      '007',
      '1e5',
      '12345678901234567890',
      '192.168.100.200',
      '1-2',
    ]) {
      expect(written(text)).to.equal(`'${text}`);
    }
    expect(written(' =1')).to.equal(`"' =1"`);
    expect(written('\tx')).to.equal(`"'\tx"`);
    expect(written(['=a', 'b'])).to.equal(`"'=a b"`);
    expect(written(10n ** 15n + 1n)).to.equal("'1000000000000001");
  });

  it('leaves other cells as they are', () => {
    for (const value of [10n ** 15n - 1n, 7, false, '127.0.0.1', '0xab', '2030-01-01T00:00:00.000Z']) {
      expect(written(value)).to.equal(String(value));
    }
    expect(written(null)).to.equal('');
    expect(written('a;b')).to.equal('"a;b"');
    expect(written({ amount: 1n })).to.equal('"{""amount"":""1""}"');
  });

  it('marks the encoding where there is more than ASCII', () => {
    expect(toCsv(['a'], [{ a: 'Zürich' }])).to.equal('\uFEFFa\r\nZürich\r\n');
  });
});
