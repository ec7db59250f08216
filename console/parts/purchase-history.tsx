// Turns a purchase into the lines of a timeline. An app may send its purchase at every start, so repeats are folded.
import type { ComponentChildren } from 'preact';
import type { Purchase } from '../../client/client.ts';
import { type Run, runsOf } from '../../client/repeats.ts';
import { latestSubmission, providerNameOf, storeNames, wasDismissed } from '../../client/words.ts';
import { addressOf } from '../state/route.ts';
import { diagnose } from '../words/failures.ts';
import { counted } from '../words/names.ts';
import { Time } from './time.tsx';
import { type Happening, oldestFirst } from './timeline.tsx';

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
  if (status === 'dead_lettered')
    return [
      { at, icon: 'alert', tone: 'bad', title: 'Dead-lettered: the gateway ran out of attempts, and stopped trying' },
    ];
  if (status !== 'rejected' || wasDismissed(purchase)) return [];
  const why = last_error ? `: ${diagnose(purchase.store, last_error).title}` : '';
  return [{ at, icon: 'cross', tone: 'plain', title: `Rejected${why}` }];
}

interface Line extends Happening {
  readonly attempt?: Attempt;
}

/** Oldest first. */
const linesOf = (purchase: Purchase): Line[] =>
  [
    sent(purchase),
    ...actions(purchase),
    ...purchase.attempts.map((attempt) => ({ ...attempted(purchase, attempt), attempt })),
    ...givenUp(purchase),
  ].sort(oldestFirst);

const endedAlike = (line: Line, first: Line): boolean => line.attempt !== undefined && line.title === first.title;

const latestOf = (run: Run<Line>): Line => run.at(-1) ?? run[0];

interface RepeatsProps {
  readonly purchase: Purchase;
  readonly run: Run<Line>;
  /** The end of the run whose time the line does not show already. */
  readonly otherEnd: 'first' | 'last';
}

/** Such as "5 times in a row, first on 3 May". */
function Repeats({ purchase: { attempts, attempt_count }, run, otherEnd }: RepeatsProps) {
  // The gateway drops the attempts between the first and the latest ones, and those may have belonged to this run.
  const mayBeMore = attempt_count > attempts.length && run.some(({ attempt }) => attempt === attempts[1]);
  const count = counted(run.length, run[0].attempt?.error ? 'attempt' : 'time');
  return (
    <>
      {mayBeMore ? `At least ${count}` : `${count} in a row`}, {otherEnd} on{' '}
      <Time at={(otherEnd === 'first' ? run[0] : latestOf(run)).at} />
    </>
  );
}

/** Everything that happened to a purchase, with `detailOf` under each attempt. Repeated validations open on a click. */
export const historyOf = (purchase: Purchase, detailOf: (attempt: Attempt) => ComponentChildren): Happening[] =>
  runsOf(linesOf(purchase), (line, first) => endedAlike(line, first) && !line.attempt?.error).map((run) => {
    const latest = latestOf(run);
    if (run.length === 1) return { ...latest, detail: latest.attempt && detailOf(latest.attempt) };
    const detail = (
      <details>
        <summary>
          <Repeats purchase={purchase} run={run} otherEnd="first" />
        </summary>
        {run.toReversed().map(({ at, attempt }) => (
          <div key={at}>
            <Time at={at} seconds />
            {attempt && detailOf(attempt)}
          </div>
        ))}
      </details>
    );
    return { ...latest, detail };
  });

/**
 * The same for a page with many purchases: each line links to its purchase, and attempts that ended alike are one line.
 * Failures stand at the time of the latest. Validations stand at the time of the first, which is the one that gave
 * access, so that an app's daily repeat does not push them above a later loss of access.
 */
export const briefHistoryOf = (purchase: Purchase): (Happening & { readonly lastAt: string })[] =>
  runsOf(linesOf(purchase), endedAlike).map((run) => {
    const [first, latest] = [run[0], latestOf(run)];
    const isValidation = first.attempt !== undefined && !first.attempt.error;
    const detail = (
      <p>
        <a href={addressOf.purchase(purchase.id)}>
          {storeNames[purchase.store]} {purchase.token_hint}
        </a>
        {run.length > 1 && (
          <>
            {' · '}
            <Repeats purchase={purchase} run={run} otherEnd={isValidation ? 'last' : 'first'} />
          </>
        )}
      </p>
    );
    return { ...(isValidation ? first : latest), lastAt: latest.at, detail };
  });
