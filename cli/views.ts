import type { Purchase } from '../client/client.ts';
import { runsOf } from '../client/repeats.ts';
import { latestSubmission } from '../shared/contract/purchase.ts';
import { adviceLines } from './advice.ts';
import { fill, table, wrap } from './layout.ts';
import { say, shortTime } from './output.ts';
import { nextSteps } from './views/next-steps.ts';
import { describeError, nameOf } from './views/wording.ts';

function attemptLines({ attempts, attempt_count }: Purchase): string[] {
  // The gateway keeps only the first attempt and the latest ones, so the numbers may have a gap.
  const numberOf = (index: number): number => (index === 0 ? 1 : attempt_count - attempts.length + index + 1);
  const results = attempts.map(({ error }) => (error ? describeError(error) : 'validated'));
  const numbered = attempts.map((attempt, index) => ({ ...attempt, index }));
  // An app may send its purchase at every start. After the first attempt, validations in a row share one row.
  const runs = runsOf(numbered, (attempt, first) => !attempt.error && !first.error && first.index > 0);
  const rows = runs.map((run) => {
    const { at, duration_ms, error, index } = run.at(-1) ?? run[0];
    const [number, took] = [numberOf(index), `${duration_ms} ms`];
    if (run.length > 1)
      return [
        `${numberOf(run[0].index)}-${number}`,
        shortTime(at),
        took,
        `validated ${run.length} times; this is the latest`,
      ];
    return [number, shortTime(at), took, error && results[index] === results[index - 1] ? 'the same' : results[index]];
  });
  return rows.length > 0 ? table(['#', 'At', 'Took', 'Result'], rows) : [];
}

/** An error that no attempt shows, such as the refusal of a token that is another user's. */
function errorLines(purchase: Purchase): string[] {
  const [error, shown] = [latestSubmission(purchase).last_error, purchase.attempts.at(-1)?.error];
  const isShown = !error || (shown && describeError(shown) === describeError(error));
  return isShown ? [] : wrap(describeError(error), '  ');
}

/** Prints all that is known of one purchase, and what to do about it. */
export function printPurchase(purchase: Purchase): void {
  const { id, store, status, revalidation, token_hint, created_at, actions = [], warnings = [] } = purchase;
  say(
    ...fill([`${id}:`, ...(revalidation ? [`${status},`, `revalidation ${revalidation.status}`] : [status])], '', '  '),
    ...fill([`${store} token ${token_hint} for`, `${nameOf(purchase)},`, `first sent ${shortTime(created_at)}`], '  '),
    ...(purchase.refunded_at ? [`  refunded by the store at ${shortTime(purchase.refunded_at)}`] : []),
    ...attemptLines(purchase),
    ...errorLines(purchase),
    ...warnings.flatMap(({ message }) => wrap(`warning: ${message}`, '  ')),
    ...actions.flatMap(({ action, by, at }) => fill([`${action} by`, by, `at ${shortTime(at)}`], '  ')),
    ...nextSteps(purchase).flatMap((advice) => adviceLines(advice, '  ')),
  );
}
