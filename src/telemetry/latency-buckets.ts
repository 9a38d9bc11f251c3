/**
 * The bucket bounds of latency histograms. They equal the Hiero relay's, so that dashboards written for it keep
 * working.
 */
export const LATENCY_BUCKETS_MS = [
  5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 20_000, 30_000, 40_000, 50_000, 60_000,
];
