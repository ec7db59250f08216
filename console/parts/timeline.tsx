import type { ComponentChildren } from 'preact';
import type { Purchase } from '../../client/client.ts';
import { latestSubmission, storeNames, wasDismissed } from '../../client/words.ts';
import { addressOf } from '../state/route.ts';
import { diagnose } from '../words/failures.ts';
import { counted, providerNameOf } from '../words/names.ts';
import type { Tone } from './badge.tsx';
import { Icon, type IconName } from './icon.tsx';
import { Time } from './time.tsx';

export interface Happening {
  readonly at: string;
  readonly icon: IconName;
  readonly tone: Tone;
  readonly title: string;
  readonly detail?: ComponentChildren;
}

type Attempt = Purchase['attempts'][number];

const actionWords = {
  replayed: ['replay', 'Replayed'],
  dismissed: ['cross', 'Dismissed'],
  transferred: ['transfer', 'Token transferred'],
} as const;

const sent = ({ created_at, store }: Purchase): Happening => ({
  at: created_at,
  icon: 'receipt',
  tone: 'plain',
  title: `${storeNames[store]} purchase received`,
});

const attempted = ({ store }: Purchase, { at, error }: Attempt): Happening =>
  error
    ? { at, icon: 'cross', tone: 'bad', title: diagnose(store, error).title }
    : { at, icon: 'check', tone: 'good', title: `Validated by ${providerNameOf(store)}` };

const actions = (purchase: Purchase): Happening[] =>
  (purchase.actions ?? []).map(({ action, by, at }) => {
    const [icon, done] = actionWords[action];
    return { at, icon, tone: 'info', title: `${done} with the key “${by}”` };
  });

function givenUp(purchase: Purchase): Happening[] {
  const { status, last_error } = latestSubmission(purchase);
  const at = purchase.updated_at;
  if (status === 'dead_lettered') return [{ at, icon: 'alert', tone: 'bad', title: 'Dead-lettered: out of attempts' }];
  if (status !== 'rejected' || wasDismissed(purchase)) return [];
  const why = last_error ? `: ${diagnose(purchase.store, last_error).title}` : '';
  return [{ at, icon: 'cross', tone: 'plain', title: `Rejected${why}` }];
}

/** Everything that happened to a purchase, with `detailOf` under each attempt. */
export const historyOf = (purchase: Purchase, detailOf: (attempt: Attempt) => ComponentChildren): Happening[] => [
  sent(purchase),
  ...actions(purchase),
  ...purchase.attempts.map((attempt) => ({ ...attempted(purchase, attempt), detail: detailOf(attempt) })),
  ...givenUp(purchase),
];

/**
 * The same for a page with many purchases: each line links to its purchase, and attempts that ended alike are one line.
 */
export function briefHistoryOf(purchase: Purchase): Happening[] {
  const lines: (Happening & { times: number })[] = [];
  for (const happening of historyOf(purchase, () => undefined).sort(oldestFirst)) {
    const isRepeat = happening.tone === 'bad' && lines.at(-1)?.title === happening.title;
    lines.push({ ...happening, times: isRepeat ? (lines.pop()?.times ?? 0) + 1 : 1 });
  }
  return lines.map(({ times, ...line }) => ({
    ...line,
    detail: (
      <p>
        <a href={addressOf.purchase(purchase.id)}>
          {storeNames[purchase.store]} {purchase.token_hint}
        </a>
        {times > 1 && ` · ${counted(times, 'attempt')} in a row`}
      </p>
    ),
  }));
}

const oldestFirst = (a: Happening, b: Happening): number => Date.parse(a.at) - Date.parse(b.at);

/** Newest first. */
export const Timeline = ({ happenings }: { happenings: Happening[] }) => (
  <ol class="timeline">
    {happenings
      .toSorted(oldestFirst)
      .reverse()
      .map(({ at, icon, tone, title, detail }) => (
        <li key={at + title}>
          <span class={`disc ${tone}`}>
            <Icon name={icon} />
          </span>
          <strong>{title}</strong>
          <Time at={at} seconds />
          {detail && <div class="detail">{detail}</div>}
        </li>
      ))}
  </ol>
);
