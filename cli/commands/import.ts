import { setFlagsFromString } from 'node:v8';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { STORES, type Store } from '../../shared/contract/stores.ts';
import { wholeNumber } from '../arguments.ts';
import { COLUMNS, columnNamed } from '../import/columns.ts';
import { type Input, openInput } from '../import/input.ts';
import type { ColumnChoices } from '../import/layout.ts';
import { openReport } from '../import/report.ts';
import type { RowResult } from '../import/result.ts';
import { ResultList } from '../import/result-list.ts';
import { openRows } from '../import/rows.ts';
import { awaitRows, type Run, sendRows } from '../import/run.ts';
import { PacedSender } from '../import/send.ts';
import { Summary } from '../import/summary.ts';
import { warn } from '../output.ts';
import { connect, type GlobalOptions, globalOptions } from '../target.ts';

interface ImportOptions {
  readonly store?: Store;
  readonly column?: ColumnChoices;
  readonly rate: number;
  readonly encoding: string;
  readonly includeUnpaid?: boolean;
  readonly asNew?: boolean;
  readonly dryRun?: boolean;
  readonly wait?: boolean;
  readonly waitTimeout: number;
  readonly report?: string;
}

function encodingName(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new InvalidArgumentError('Name an encoding such as utf-8 or windows-1252.');
  }
}

function addColumnChoice(text: string, earlier: ColumnChoices = {}): ColumnChoices {
  const [ours = '', ...theirs] = text.split('=');
  const column = columnNamed(ours);
  if (!column || theirs.length === 0)
    throw new InvalidArgumentError(
      `Write it as COLUMN="the file's name for it", where COLUMN is one of ${COLUMNS.join(', ')}.`,
    );
  if (column in earlier) throw new InvalidArgumentError(`${column} is already mapped.`);
  return { ...earlier, [column]: theirs.join('=').trim() };
}

async function importFrom(input: Input, options: ImportOptions, target: GlobalOptions): Promise<void> {
  const { store, column, includeUnpaid, dryRun = false, wait = false } = options;
  const rows = await openRows(input, column);
  const sender = dryRun
    ? undefined
    : new PacedSender(await connect(target), options.rate, { imported: !options.asNew });
  const report = options.report === undefined ? undefined : openReport(options.report, input);
  const addToReport = (result: RowResult) => report?.add(result);
  const summary = new Summary({ dryRun, wait });
  const run: Run = { summary, isJson: target.json, stop: new AbortController() };

  if (sender && wait) {
    const results = new ResultList();
    await sendRows(run, {
      input,
      rows,
      column,
      store,
      includeUnpaid,
      sender,
      onResult: (result) => results.add(result),
    });
    await awaitRows(run, results, { sender, seconds: options.waitTimeout, onResult: addToReport });
  } else await sendRows(run, { input, rows, column, store, includeUnpaid, sender, onResult: addToReport });
  report?.close();

  const { aborted: hasStopped, reason } = run.stop.signal;
  if (summary.isEmpty && !hasStopped) warn(`There are no rows in ${input.name}, only a header.`);
  if (target.json) await summary.printJson(!hasStopped);
  else summary.printText();
  process.exitCode = summary.exitCode;
  if (hasStopped) {
    warn('The import stopped early. It is safe to run it again.');
    throw reason;
  }
}

async function importFile(file: string, options: ImportOptions, command: Command): Promise<void> {
  // Only a few rows are in use at a time, but on a large machine V8 lets the garbage of requests pile up past 300 MB.
  setFlagsFromString('--semi-space-growth-factor=1 --heap-growing-percent=30');
  const input = openInput(file, options.encoding);
  // An open pipe would keep the process alive after an error.
  await importFrom(input, options, globalOptions(command)).finally(input.close);
}

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description('queue past purchases from a CSV or JSON Lines file, which may be gzipped')
    .argument('<file>', 'with the columns store, customer_user_id and token, or - for standard input')
    .addOption(new Option('--store <store>', 'for rows that name none').choices(STORES))
    .option('--column <ours=theirs>', 'read a column under another name, as in token=id (repeatable)', addColumnChoice)
    .option('--rate <n>', 'rows a second', wholeNumber(1, 10_000), 50)
    .option('--encoding <name>', 'for a file that does not mark its own', encodingName, 'utf-8')
    .option('--include-unpaid', 'also send rows whose status says that they were never paid or were refunded')
    .option('--as-new', 'do not mark them as imported: for purchases that nobody has been credited for')
    .option('--dry-run', 'check every row, show the first ones as they were understood, and send nothing')
    .addOption(new Option('--wait', 'end with how many were validated, rejected or still pending').conflicts('dryRun'))
    .addOption(
      new Option('--wait-timeout <seconds>', 'wait, and stop once no purchase has settled for this long')
        .argParser(wholeNumber(0, 86_400))
        .default(60)
        .implies({ wait: true })
        .conflicts('dryRun'),
    )
    .option('--report <file>', "write each row's outcome as CSV")
    .action(importFile);
}
