// Decides when an instance of a function writes down the traffic that it has seen. It writes at most once a minute,
// because a write for every purchase would cost money, and all of them would go to one item.
//
// For example, the retry worker sees a Paddle purchase validated at 12:00:00, and writes that. It keeps a Stripe
// purchase of 12:00:20 in memory, and writes that time together with whatever it next sees after 12:01:00.

import { DAY, MINUTE } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { RecordTraffic, TrafficKind, TrafficTimes } from '../../ports/traffic.ts';

const WRITE_INTERVAL_MS = MINUTE;

/**
 * The first traffic of a kind, and the first after this long, is written at once. Someone may be watching for it, and
 * the instance may end before it writes again, which would leave a warning about something that works.
 */
const LONGEST_LAG_MS = DAY;

/** Makes the recorder for one instance of a function. All of the instance's requests must share it. */
export function trafficRecorder({ traffic, now, log }: Uses<'traffic'>): RecordTraffic {
  const unwritten = new Map<TrafficKind, number>();
  let stored: TrafficTimes = {};
  let nextWriteAt = 0;
  let writing: Promise<void> = Promise.resolve();

  const isWriteDue = (): boolean =>
    [...unwritten].some(([kind, at]) => now() >= nextWriteAt || at - (stored[kind] ?? 0) > LONGEST_LAG_MS);

  async function writeWhileDue(): Promise<void> {
    try {
      // A write is refused if another instance has stored a later time. That time is then dropped here, and the loop
      // writes the rest if they cannot wait.
      while (isWriteDue()) {
        nextWriteAt = now() + WRITE_INTERVAL_MS;
        stored = await traffic.save(Object.fromEntries(unwritten));
        for (const [kind, at] of unwritten) if (at <= (stored[kind] ?? 0)) unwritten.delete(kind);
      }
    } catch (error) {
      log.error('The time of the latest traffic could not be stored', error);
      // The times now wait for the next minute's write. Otherwise every request would wait for a failing table.
      stored = { ...stored, ...Object.fromEntries(unwritten) };
    }
  }

  return (kind, at) => {
    if (at > (unwritten.get(kind) ?? stored[kind] ?? 0)) unwritten.set(kind, at);
    // The messages of a batch take turns, so that each knows what the write before it found in the table.
    writing = writing.then(writeWhileDue);
    return writing;
  };
}
