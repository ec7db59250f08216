import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';

/**
 * How many cases the largest simulation tries. The others take a share of that. vitest.config.ts sets it for each tier.
 */
export const RUNS = Number(process.env.RUNS);

/** A short run meets too few of the rare situations to tell whether the simulation still reaches them all. */
export const IS_LONG_RUN = RUNS >= 400;

/** The options of a test whose length grows with `RUNS`. */
export const ALLOWING_FOR_RUNS = { timeout: Math.max(RUNS, 400) * 1000 };

const SAVED_SEEDS = new URL('./planted-fault-seeds.json', import.meta.url);
const MOST_LIVES_SEARCHED = 2000;

export const seeds = (count) => fc.sample(fc.noBias(fc.nat()), { numRuns: count });

/**
 * Shows that the simulation can fail, by planting each fault and finding a life that it breaks. A fault's name begins
 * with the verdict that it must get, up to the first colon.
 *
 * The search can take a thousand lives, so the seed that caught each fault is kept in a file and tried first. A change
 * to the product may make that life go differently. The search then runs again and updates the file, which should be
 * committed.
 */
export function testPlantedFaults(playLife, faults) {
  test.each(Object.entries(faults))('a planted fault is caught: %s', ALLOWING_FOR_RUNS, async (name, plantFault) => {
    const [verdict] = name.split(':');
    const savedSeeds = () => JSON.parse(readFileSync(SAVED_SEEDS, 'utf8'));
    const catches = async (seed) => (await playLife(seed, plantFault)).broken?.startsWith(verdict);
    if (name in savedSeeds() && (await catches(savedSeeds()[name]))) return;

    for (const seed of seeds(MOST_LIVES_SEARCHED)) {
      if (await catches(seed))
        return writeFileSync(SAVED_SEEDS, `${JSON.stringify({ ...savedSeeds(), [name]: seed }, null, 2)}\n`);
    }
    expect.fail(`None of ${MOST_LIVES_SEARCHED} lives got the verdict "${verdict}"`);
  });
}
