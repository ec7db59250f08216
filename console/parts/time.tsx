import { duration, gatewayClock, SECOND } from '../model/time.ts';
import { Shared, useShared } from '../state/shared.ts';

export const showsUtc = new Shared(false);

const clock = new Shared(gatewayClock.now());
setInterval(() => clock.set(gatewayClock.now()), SECOND);

export function formatTime(at: string | number, { seconds = false, utc = showsUtc.value } = {}): string {
  const date = new Date(at);
  if (Number.isNaN(date.getTime())) return String(at);
  const text = date.toLocaleString(undefined, {
    year: date.getFullYear() === new Date(gatewayClock.now()).getFullYear() ? undefined : 'numeric',
    month: 'short',
    day: 'numeric',
    hour: 'numeric',
    minute: '2-digit',
    second: seconds ? '2-digit' : undefined,
    timeZone: utc ? 'UTC' : undefined,
  });
  return utc ? `${text} UTC` : text;
}

/** In the zone that the header's switch chooses. Hovering shows the other. */
export function Time({ at, seconds }: { at: string; seconds?: boolean }) {
  const utc = useShared(showsUtc);
  return (
    <time dateTime={at} title={formatTime(at, { seconds: true, utc: !utc })}>
      {formatTime(at, { seconds, utc })}
    </time>
  );
}

/**
 * How far `at` is from now, such as "5 min ago" or "in 20 s". With `bare`, only the length of time. It keeps counting.
 */
export function Elapsed({ at, bare }: { at: string; bare?: boolean }) {
  useShared(clock);
  const ms = gatewayClock.now() - Date.parse(at);
  const length = duration(Math.abs(ms));
  const phrase = Math.abs(ms) < 2 * SECOND ? 'just now' : ms > 0 ? `${length} ago` : `in ${length}`;
  return (
    <time dateTime={at} title={formatTime(at, { seconds: true, utc: true })}>
      {bare ? length : phrase}
    </time>
  );
}
