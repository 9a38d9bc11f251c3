import { expect } from 'chai';
import * as contractRecords from '../../src/hedera/mirror/contract-records.js';
import * as ledgerRecords from '../../src/hedera/mirror/ledger-records.js';

describe("the schemas of the mirror's records", () => {
  it("take no proxy's JSON for a record, which would then be cached", () => {
    const schemas = Object.entries({ ...contractRecords, ...ledgerRecords }).filter(([name]) => /Schema$/.test(name));
    const fooled = schemas.filter(([, schema]) => schema.safeParse({ message: 'Try again later' }).success);
    expect(schemas).to.have.length.above(0);
    expect(fooled.map(([name]) => name)).to.eql([]);
  });
});
