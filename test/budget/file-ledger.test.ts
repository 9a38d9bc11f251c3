import { appendFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { FileLedger } from '../../src/budget/ledger/file-ledger.js';
import { testRuntime } from '../support/runtime.js';
import { allowance, idOf, newHold, read, spend, testClock, WINDOW_MS } from './ledger-bench.js';

const [A, B, C, D] = [1, 2, 3, 4].map((number) => idOf(number));

describe("the ledger's file", () => {
  let folder, runtime;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'hbar-relay-ledger-'));
    runtime = testRuntime({ clock: testClock() });
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  /** A process that is never closed is one that was killed. */
  async function start({ network = '296', windowMs = WINDOW_MS, place = folder } = {}) {
    const ledger = new FileLedger(windowMs, place, runtime);
    ledger.open(network);
    await read(ledger, []);
    return ledger;
  }
  const amounts = async (ledger) => {
    const { spentTinybars, heldTinybars } = await ledger.status();
    return [spentTinybars, heldTinybars];
  };
  const files = () => readdirSync(folder).map((name) => join(folder, name));

  it('keeps what each plan has spent, and what is held, through a stop', async () => {
    const first = await start();
    await spend(first, newHold(A, 30n));
    await first.hold(newHold(B, 20n));
    first.close();
    const second = await start();
    expect((await second.usages([allowance('plan:a')])).usages).to.eql([{ spentTinybars: 30n, heldTinybars: 20n }]);
    expect([await amounts(second), await second.tallies()]).to.eql([[30n, 20n], await first.tallies()]);
    expect(files()).to.have.length(1);
  });

  it('has each hold by the time it is granted, and a successor settles it from the mirror', async () => {
    const killed = await start();
    for (const id of [A, B, C]) await killed.hold(newHold(id, 30n));
    await killed.release(C, C);
    const second = await start();
    expect(await amounts(second)).to.eql([0n, 60n]);
    await read(second, [[A, 25n]]);
    expect((await second.usages([allowance('plan:a')])).usages).to.eql([{ spentTinybars: 25n, heldTinybars: 30n }]);
  });

  it('survives a write that was cut at any byte', async () => {
    const killed = await start();
    await killed.hold(newHold(A, 30n));
    const [path] = files();
    const whole = readFileSync(path).length;
    await killed.hold(newHold(B, 5n));
    const text = readFileSync(path);
    for (let length = whole; length < text.length; length += 23) {
      for (const other of files()) rmSync(other);
      writeFileSync(path, text.subarray(0, length));
      expect(await amounts(await start()), `cut at ${length}`).to.eql([0n, 30n]);
    }
    appendFileSync(files()[0], '\0\0\0\nnull\n');
    expect(await amounts(await start())).to.eql([0n, 30n]);
  });

  it('is not corrupted by a second process in the same folder, and has the holds of both', async () => {
    const first = await start();
    await first.hold(newHold(A, 1n));
    const second = await start();
    await Promise.all([first.hold(newHold(B, 10n)), second.hold(newHold(C, 20n)), first.hold(newHold(D, 40n))]);
    expect(await amounts(await start())).to.eql([0n, 71n]);
  });

  it('is a complete record only after a process that had read the mirror has stopped cleanly', async () => {
    const isComplete = () => new FileLedger(WINDOW_MS, folder, runtime).open('296');
    expect(isComplete(), 'in an empty folder').to.equal(false);
    (await start()).close();
    expect(isComplete(), 'after a clean stop').to.equal(true);
    expect(isComplete(), 'after a kill').to.equal(false);

    const unread = new FileLedger(WINDOW_MS, folder, runtime);
    unread.open('296');
    unread.close();
    expect(isComplete(), 'after a stop during the wait for the mirror').to.equal(false);
  });

  it('keeps networks apart', async () => {
    await (await start()).hold(newHold(A, 30n));
    expect(await amounts(await start({ network: '295' }))).to.eql([0n, 0n]);
    expect(await amounts(await start())).to.eql([0n, 30n]);
  });

  it("counts its holds in a window of another length, and the first length's spending once that is back", async () => {
    const first = await start();
    await spend(first, newHold(A, 30n));
    await first.hold(newHold(B, 20n));
    first.close();
    const shorter = await start({ windowMs: WINDOW_MS / 2 });
    expect((await shorter.status()).heldTinybars).to.equal(20n);
    shorter.close();
    expect(await amounts(await start())).to.eql([30n, 20n]);
  });

  it("leaves a later release's file alone", async () => {
    writeFileSync(join(folder, '296.later.jsonl'), '{"version":2}\n');
    await start();
    expect(files()).to.have.length(2);
  });

  it('reads the other files where one cannot be read', async () => {
    await (await start()).hold(newHold(A, 30n));
    mkdirSync(join(folder, '296.unreadable.jsonl'));
    expect(await amounts(await start())).to.eql([0n, 30n]);
    expect(runtime.logs[0].msg).to.match(/^A ledger file cannot be read/);
  });

  it('warns, and goes on in memory, where it cannot be written', async () => {
    writeFileSync(join(folder, 'file'), '');
    const ledger = await start({ place: join(folder, 'file', 'ledger') });
    expect(await ledger.hold(newHold(A, 30n))).to.include({ outcome: 'held' });
    expect(runtime.logs[0].msg).to.match(/^The ledger cannot be kept in HBAR_LEDGER_DIR/);
  });
});
