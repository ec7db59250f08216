import { expect, test, vi } from 'vitest';
import { createTrafficStore } from '../../shared/aws/table/health/traffic-store.ts';
import { DAY, MINUTE, SECOND } from '../../shared/lib/time.ts';
import { trafficRecorder } from '../../shared/workflows/health/record-traffic.ts';
import { MemoryTable } from '../support/memory-table.ts';

const START = Date.UTC(2026, 0, 1);

function setUp() {
  const clock = { time: START };
  const traffic = createTrafficStore({ table: new MemoryTable() });
  const save = vi.spyOn(traffic, 'save');
  const newInstance = () => trafficRecorder({ traffic, now: () => clock.time, log: { error: () => undefined } });
  return { clock, traffic, save, newInstance };
}

test('a busy instance writes once a minute, whatever the number of stores', async () => {
  const { clock, traffic, save, newInstance } = setUp();
  await traffic.save({ validated_paddle: START - MINUTE, validated_stripe: START - MINUTE });
  save.mockClear();
  const record = newInstance();
  for (; clock.time <= START + 3 * MINUTE; clock.time += SECOND)
    await Promise.all([record('validated_paddle', clock.time), record('validated_stripe', clock.time)]);
  expect(save).toHaveBeenCalledTimes(4);
  expect(await traffic.read()).toEqual({ validated_paddle: START + 3 * MINUTE, validated_stripe: START + 3 * MINUTE });
});

test('the first of a kind, and the first after a day, do not wait for the next minute', async () => {
  const { traffic, newInstance } = setUp();
  await traffic.save({ validated_app_store: START - 2 * DAY });
  const record = newInstance();
  for (const kind of ['validated_paddle', 'validated_stripe', 'validated_app_store']) await record(kind, START);
  expect(Object.values(await traffic.read())).toEqual([START, START, START]);
});

test('a late instance moves no time back, and still writes what is new', async () => {
  const { clock, traffic, newInstance } = setUp();
  await newInstance()('validated_paddle', START);
  clock.time += MINUTE;
  const record = newInstance();
  await Promise.all([record('validated_paddle', START - SECOND), record('validated_stripe', START)]);
  expect(await traffic.read()).toEqual({ validated_paddle: START, validated_stripe: START });
});

test('a failed write fails no caller, and is made up for after a minute', async () => {
  const { clock, traffic, save, newInstance } = setUp();
  save.mockRejectedValueOnce(new Error('Down'));
  const record = newInstance();
  for (const at of [START, START + 1]) await record('validated_paddle', at);
  expect(save).toHaveBeenCalledTimes(1);
  clock.time += MINUTE;
  await record('validated_stripe', clock.time);
  expect(await traffic.read()).toEqual({ validated_paddle: START + 1, validated_stripe: clock.time });
});
