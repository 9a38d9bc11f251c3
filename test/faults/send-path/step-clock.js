// Preloaded into a relay process. Each SIGUSR2 sets the wall clock's error to the next value of CLOCK_ERRORS_MS.
const errorsMs = process.env.CLOCK_ERRORS_MS.split(',').map(Number);
const RealDate = Date;
let errorMs = 0;
const now = () => RealDate.now() + errorMs;

globalThis.Date = new Proxy(RealDate, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [now()], newTarget),
  get: (target, name) => (name === 'now' ? now : target[name]),
});

process.on('SIGUSR2', () => {
  errorMs = errorsMs.shift();
  process.stderr.write(`clock error: ${errorMs}\n`);
});
