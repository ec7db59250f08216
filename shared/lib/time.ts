export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const toIso = (time: number): string => new Date(time).toISOString();

export const secondsUntil = (time: number, now: number): number => Math.max(0, Math.ceil((time - now) / SECOND));

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

/** Reads an ISO 8601 date or time, with any number of decimals and with or without a colon in the offset. No offset means UTC. */
export function parseInstant(text: string): number | undefined {
  const [, date, time = '00:00', offset = 'Z'] = ISO_DATE.exec(text.trim()) ?? [];
  const instant = Date.parse(`${date}T${time}${offset}`);
  // Date.parse rolls 30 February over into March.
  return date && !Number.isNaN(instant) && toIso(Date.parse(date)).startsWith(date) ? instant : undefined;
}

export const endOfDay = (start: number): number => start + DAY - SECOND;

/** The same as `parseInstant` for the end of something, where a day with no time lasts to its end. */
export function parseEnd(text: string): number | undefined {
  const instant = parseInstant(text);
  return instant === undefined || text.includes(':') ? instant : endOfDay(instant);
}
