export const getMedian = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Runs `candidates` in an order that rotates each round, and returns the median milliseconds per run of each.
 * A sample lasts `sampleMs`, so that it includes the candidate's garbage collection and tolerates a coarse clock.
 */
export async function measureInterleaved(candidates, { rounds = 15, sampleMs = 60 } = {}) {
  const names = Object.keys(candidates);
  const times = names.map(() => []);
  for (let round = -2; round < rounds; round++) {
    for (let offset = 0; offset < names.length; offset++) {
      const index = (offset + round + 2) % names.length;
      const run = candidates[names[index]];
      // Lets the previous sample's deferred tasks finish, and its weak references be collected.
      await new Promise((resolve) => setTimeout(resolve));
      const start = performance.now();
      let runCount = 0;
      do {
        await run();
        runCount++;
      } while (performance.now() - start < sampleMs);
      if (round >= 0) times[index].push((performance.now() - start) / runCount);
    }
  }
  return Object.fromEntries(names.map((name, index) => [name, getMedian(times[index])]));
}

/** Microseconds per unit, for a `run` that processes `size` units. */
export const measureTimePerUnit = async (size, run, rounds = 7) =>
  ((await measureInterleaved({ run }, { rounds })).run * 1000) / size;
