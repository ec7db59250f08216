import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import * as z from 'zod/mini';
import { tryParseJson } from '../../shared/lib/json.ts';
import { decodeText } from '../../shared/lib/text-encoding.ts';
import { messageOf, UsageError } from '../exit.ts';
import { printJson, say } from '../output.ts';
import { sourceOf } from '../source-maps.ts';
import { globalOptions } from '../target.ts';

/** The gateway's own frames name their bundle. Lambda's, as when a function fails to start, do not. */
const FRAME = /(?:([a-z-]+)@([\da-f]{8})\\?\/)?index\.cjs:(\d+):(\d+)/g;

const lineSchema = z.object({ message: z.string(), error: z.string() });

async function readLog(file: string | undefined): Promise<string> {
  if (file && file !== '-')
    return decodeText(
      await readFile(file).catch((cause) => {
        throw new UsageError(`Cannot read ${file}: ${messageOf(cause)}`, { cause });
      }),
    );
  if (process.stdin.isTTY) process.stderr.write('Paste the log lines, then press Ctrl+D.\n');
  return decodeText(await buffer(process.stdin));
}

function traceOf(line: string, functionName: string | undefined) {
  const frames = [...line.matchAll(FRAME)].map(([, name = functionName, hash, row, column]) => {
    if (!name) throw new UsageError('These frames do not say which function they are from. Name it with --function.');
    return sourceOf({ name, hash, line: Number(row), column: Number(column) });
  });
  const logged = lineSchema.safeParse(tryParseJson(line.slice(line.indexOf('{')))).data;
  return frames.length > 0 ? { error: logged ? `${logged.message}: ${logged.error}` : null, frames } : [];
}

async function trace(file: string | undefined, options: { function?: string }, command: Command): Promise<void> {
  const traces = (await readLog(file)).split(/\r?\n/).flatMap((line) => traceOf(line, options.function));
  if (traces.length === 0)
    throw new UsageError('No stack frames were found. Give a log line that has the field "stack".');
  if (globalOptions(command).json) return printJson(traces);
  for (const { error, frames } of traces) say(...(error ? [error] : []), ...frames.map((frame) => `  at ${frame}`));
}

export function addTraceCommand(program: Command): void {
  program
    .command('trace')
    .description("turn the stack frames in a function's log into source files and lines")
    .argument('[file]', 'log lines, in any format; by default stdin')
    .option('--function <name>', 'the function, for frames that Lambda itself logged')
    .action(trace);
}
