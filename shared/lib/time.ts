// Durations and dates. A duration is in milliseconds, and a time is in epoch milliseconds.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const toIso = (time: number): string => new Date(time).toISOString();

export const toIsoOrNull = (time: number | null | undefined): string | null =>
  typeof time === 'number' ? toIso(time) : null;

/** The whole seconds from `now` to `time`, rounded up. It is 0 if the time has passed. */
export const secondsUntil = (time: number, now: number): number => Math.max(0, Math.ceil((time - now) / SECOND));

/** The whole seconds from `time` to `now`, rounded up. It is 0 if the time is still to come. */
export const secondsSince = (time: number, now: number): number => secondsUntil(now, time);

/** Captures the date, the optional time of day, and the optional offset from UTC. */
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

/**
 * Reads an ISO 8601 date or time, or returns undefined if the text is neither. The seconds may have any number of
 * decimals, and the offset may lack its colon. No offset means UTC, and a date alone means the start of that day.
 */
export function parseInstant(text: string): number | undefined {
  const [, date, time = '00:00', offset = 'Z'] = ISO_DATE.exec(text.trim()) ?? [];
  const instant = Date.parse(`${date}T${time}${offset}`);
  // `Date.parse` rolls 30 February over into March, so the date must also come back the same when it is formatted.
  return date && !Number.isNaN(instant) && toIso(Date.parse(date)).startsWith(date) ? instant : undefined;
}

/** The last second of the day that begins at `start`. */
export const endOfDay = (start: number): number => start + DAY - SECOND;

/**
 * Reads the time at which something ends. It is like `parseInstant`, except that a date alone means the end of that
 * day, so that access "until 2027-01-31" includes 31 January.
 */
export function parseEnd(text: string): number | undefined {
  const instant = parseInstant(text);
  return instant === undefined || text.includes(':') ? instant : endOfDay(instant);
}

/** The earliest of `times` that lies after `now`, in whole milliseconds. Undefined if none does. */
export function earliestAfter(now: number, times: readonly number[]): number | undefined {
  const later = times.filter((time) => time > now);
  return later.length > 0 ? Math.round(Math.min(...later)) : undefined;
}
