// What the CLI reads from standard input. Questions go to stderr, so that stdout carries only the result.

import { createInterface, type ReadLineOptions } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { parseProviderKey } from '../shared/contract/key-formats.ts';
import { decodeText } from '../shared/lib/text-encoding.ts';
import { messageOf, UsageError } from './exit.ts';

/** Gives undefined if the input ends, or the operator presses Ctrl+C, before there is a line. */
async function ask(question: string, options: Pick<ReadLineOptions, 'terminal'>): Promise<string | undefined> {
  const lines = createInterface({ input: process.stdin, ...options });
  process.stderr.write(question);
  const { value } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  const wasEnterShown = process.stdin.isTTY && !options.terminal && value !== undefined;
  if (!wasEnterShown) process.stderr.write('\n');
  return value;
}

/** Reads a value that must stay out of the shell's history and the process list, where an argument would show. */
async function readSecret(what: string): Promise<string> {
  if (!process.stdin.isTTY) return decodeText(await buffer(process.stdin));
  // Readline takes over a terminal's echo, and shows nothing when it has no output.
  return (await ask(`Paste the ${what} and press Enter (it is not shown): `, { terminal: true })) ?? '';
}

export async function readKeyFromStdin(): Promise<string> {
  try {
    return parseProviderKey(await readSecret('key'));
  } catch (cause) {
    throw new UsageError(`Cannot use what came on stdin: ${messageOf(cause)}.`, { cause });
  }
}

export async function readTokenFromStdin(): Promise<string> {
  const token = (await readSecret('token')).trim();
  if (token === '') throw new UsageError('Give the token as an argument, or on stdin.');
  if (token.includes('\n')) throw new UsageError('Give one token at a time: stdin has several lines.');
  return token;
}

/** Only "y" and "yes" agree. */
export async function confirm(question: string): Promise<boolean> {
  const answer = await ask(`${question} [y/N] `, { terminal: false });
  if (answer === undefined) throw new UsageError('No answer came, so nothing was done. In a script, add --yes.');
  return /^y(es)?$/i.test(answer.trim());
}

/** Whether a person is there to answer. Without one, a command that could ask must go on with what it has. */
export const canAsk = ({ json }: { json: boolean }): boolean => !json && process.stdin.isTTY && process.stderr.isTTY;
