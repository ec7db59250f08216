import { GatewayClock } from '../../client/gateway-clock.ts';

/** The console counts every relative time from this clock, and not from the browser's. */
export const gatewayClock = new GatewayClock();

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Such as "45 s" or "3 days". It rounds down, and moves to a larger unit only at two of them. */
export function duration(ms: number): string {
  if (ms < MINUTE) return `${Math.max(0, Math.floor(ms / SECOND))} s`;
  if (ms < 2 * HOUR) return `${Math.floor(ms / MINUTE)} min`;
  return ms < 2 * DAY ? `${Math.floor(ms / HOUR)} h` : `${Math.floor(ms / DAY)} days`;
}
