const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export const medianOf = (samples, field) => median(samples.map((sample) => sample[field]));

/** Three significant digits, which is more than the noise allows. */
export const show = (number) => number.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export const verdict = (figure, target, unit = '') => `target ${target}${unit}: ${figure <= target ? 'met' : 'MISSED'}`;

export async function inTurn(count, work) {
  const results = [];
  while (results.length < count) results.push(await work());
  return results;
}

/**
 * Takes turns between the bare server and `round`, which gives the relay's `cpuUs` for one request. Each round is
 * compared with the bare runs on either side of it, so a machine that changes pace affects both alike.
 */
export async function compare(stage, round, target) {
  let before = await stage.yardstick();
  const samples = await inTurn(stage.rounds, async () => {
    const sample = await round();
    const after = await stage.yardstick();
    const bareUs = (before + after) / 2;
    before = after;
    return { ...sample, bareUs, ratio: sample.cpuUs / bareUs };
  });
  const ratios = samples.map(({ ratio }) => ratio);
  return [
    `${show(median(ratios))} times the bare server (${show(Math.min(...ratios))} to ${show(Math.max(...ratios))})`,
    `${show(medianOf(samples, 'cpuUs'))} µs against ${show(medianOf(samples, 'bareUs'))}`,
    `${show(median(samples.map(({ requests, seconds }) => requests / seconds)))} a second`,
    ...('p99Ms' in samples[0]
      ? [`p50 ${show(medianOf(samples, 'p50Ms'))} ms, p99 ${show(medianOf(samples, 'p99Ms'))} ms`]
      : []),
    ...('redisUs' in samples[0] ? [`${show(medianOf(samples, 'redisUs'))} µs in Redis`] : []),
    ...(target ? [verdict(median(ratios), target)] : []),
  ].join('; ');
}
