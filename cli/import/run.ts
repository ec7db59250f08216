import { STATUSES } from '../../shared/contract/purchase.ts';
import type { Store } from '../../shared/contract/stores.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { messageOf } from '../exit.ts';
import { startProgress, warn } from '../output.ts';
import { type CheckedRow, rowChecker } from './check.ts';
import { mapInOrder } from './in-order.ts';
import { countLines, type Input } from './input.ts';
import type { ColumnChoices } from './layout.ts';
import type { RowResult } from './result.ts';
import type { ResultList } from './result-list.ts';
import type { Row } from './row.ts';
import { openRows } from './rows.ts';
import type { PacedSender } from './send.ts';
import type { Summary } from './summary.ts';
import { waitForResults } from './wait.ts';

/** What the steps of one import share. */
export interface Run {
  readonly summary: Summary;
  readonly isJson: boolean;
  /** Aborted, with the error, by whatever makes the import stop early. */
  readonly stop: AbortController;
}

interface SendOptions {
  readonly input: Input;
  /** The first reading of `input`, in which only refunds are looked for. */
  readonly rows: AsyncIterable<Row>;
  readonly column: ColumnChoices | undefined;
  readonly store: Store | undefined;
  readonly includeUnpaid: boolean | undefined;
  /** Undefined in a dry run. */
  readonly sender: PacedSender | undefined;
  /** Hears each row's result, in the file's order. */
  onResult(result: RowResult): void;
}

/** Checks each row and queues its purchase. */
export async function sendRows(
  { summary, isJson, stop }: Run,
  { input, rows, column, store, includeUnpaid, sender, onResult }: SendOptions,
): Promise<void> {
  let check: (row: Row) => CheckedRow;
  try {
    check = await rowChecker(rows, store, { includeUnpaid });
  } catch (error) {
    // Nothing is sent from a file that cannot be read to its end, since the unread part may hold refunds.
    return stop.abort(error);
  }

  async function* untilStopped(): AsyncGenerator<Row, void> {
    for await (const row of await openRows(input.again(), column)) {
      if (stop.signal.aborted) return;
      yield row;
    }
  }

  function importRow(row: Row): RowResult | Promise<RowResult> {
    if ('layout' in row) summary.layout ??= row.layout;
    const { result, purchase } = check(row);
    if (purchase) summary.preview(row.line, purchase);
    if (!purchase || !sender) return result;
    return sender.queue(purchase).then(
      (answer) => ({ ...result, ...answer }),
      (error) => {
        stop.abort(error);
        return { ...result, outcome: 'interrupted', problem: messageOf(error) };
      },
    );
  }

  const lineCount = process.stderr.isTTY ? await countLines(input.again()) : undefined;
  const progress = startProgress(lineCount, 'lines');
  try {
    for await (const result of mapInOrder(untilStopped(), importRow)) {
      summary.counts[result.outcome]++;
      if (result.outcome === 'bad' && isJson) summary.badRows.add(result);
      else if (result.outcome === 'bad') progress.warn(`line ${result.line}: ${result.problem}`);
      onResult(result);
      progress.update(result.line);
    }
    if (lineCount && !stop.signal.aborted) progress.update(lineCount);
  } catch (error) {
    stop.abort(error);
  } finally {
    progress.stop();
  }
}

/** Waits for the queued purchases to settle, and gives each row's final result to `onResult`. Ctrl-C ends the wait. */
export async function awaitRows(
  { summary, isJson, stop }: Run,
  queued: ResultList,
  { sender, seconds, onResult }: { sender: PacedSender; seconds: number; onResult(result: RowResult): void },
): Promise<void> {
  const stopWaiting = () => stop.abort(new Error('The wait was interrupted. The gateway keeps trying.'));
  process.once('SIGINT', stopWaiting);
  const progress = startProgress(summary.counts.queued, 'settled');
  let settled = 0;
  const results = await waitForResults(queued, {
    sender,
    timeoutMs: seconds * SECOND,
    stop,
    onSettled: () => progress.update(++settled),
  }).finally(progress.stop);
  process.off('SIGINT', stopWaiting);

  for await (const result of results) {
    const { line, outcome, problem } = result;
    if (STATUSES.some((status) => status === outcome)) {
      summary.counts[outcome]++;
      if (problem && !isJson) warn(`line ${line} is ${outcome.replace('_', '-')}: ${problem}`);
    }
    onResult(result);
  }
  results.close();
}
