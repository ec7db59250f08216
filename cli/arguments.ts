import { InvalidArgumentError } from 'commander';
import { DAY, endOfDay, HOUR, MINUTE, SECOND, toIso } from '../shared/lib/time.ts';
import { parseTypedDate } from './typed-date.ts';

export const wholeNumber =
  (min: number, max: number) =>
  (text: string): number => {
    const value = /^\s*\d+\s*$/.test(text) ? Number(text) : Number.NaN;
    if (!(value >= min && value <= max))
      throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
    return value;
  };

const SPAN_UNITS: [names: RegExp, ms: number][] = [
  [/^(s|secs?|seconds?)$/i, SECOND],
  [/^(m|mins?|minutes?)$/i, MINUTE],
  [/^(h|hrs?|hours?)$/i, HOUR],
  [/^(d|days?)$/i, DAY],
  [/^(w|weeks?)$/i, 7 * DAY],
];

/** Reads a length of time such as `1h` or `2 days ago`, in milliseconds. Gives undefined for any other text. */
function spanIn(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d{1,4}(?:\.\d+)?) *([a-z]+)(?: +ago)?$/i.exec(text.trim()) ?? [];
  if (unit === 'M') throw new InvalidArgumentError('It is ambiguous: M could be minutes or months. Write 30m or 30d.');
  const [, ms] = SPAN_UNITS.find(([names]) => names.test(unit)) ?? [];
  return ms && Number(amount) * ms;
}

/** An ISO time, or a length of time that is still to be counted back from the gateway's time. */
export type Since = string | { readonly agoMs: number };

/** For `--since`: a date, or a time ago such as `1h`. A day with no time counts from its start. */
export function sinceDate(text: string): Since {
  const agoMs = spanIn(text);
  return agoMs === undefined ? toIso(parseTypedDate(text).instant) : { agoMs };
}

/** For `--until`: a date, in milliseconds since 1970. A day with no time lasts to its end. */
export function untilDate(text: string): number {
  if (spanIn(text) !== undefined) throw new InvalidArgumentError('It must be a date, not a length of time.');
  const { instant, hasTime } = parseTypedDate(text);
  return hasTime ? instant : endOfDay(instant);
}

export function id(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return text.trim();
}
