import { PassThrough, Readable, Writable } from 'node:stream';
import { format } from 'node:util';
import pLimit from 'p-limit';
import { vi } from 'vitest';
import { runProgram } from '../../cli/program.ts';
import { isolatedEnvironment } from './processes.ts';

/** A command takes over the process's streams and variables, so commands take turns. */
const inTurn = pLimit(1);

/** Swaps one of the process's own values, and gives the function that puts it back. */
function swap(name, value) {
  const original = Object.getOwnPropertyDescriptor(process, name);
  Object.defineProperty(process, name, { value, configurable: true, writable: true });
  return () => Object.defineProperty(process, name, original);
}

/** The prompt library hides the cursor when it starts a question. */
const QUESTION_STARTS = '\x1b[?25l';

/**
 * Runs a command of the CLI in this process, as a script would run it: with pipes, and no terminal. With `typed`, the
 * streams are a terminal's, and each question gets the next of those texts. Any further question gets Ctrl+D.
 */
export function runCli(args, { input = '', typed, env, cwd = process.cwd() } = {}) {
  return inTurn(async () => {
    const output = { stdout: '', stderr: '' };
    const answers = [...(typed ?? [])];
    const pipeTo = (name) =>
      new Writable({
        write(text, _encoding, done) {
          output[name] += text;
          if (String(text).includes(QUESTION_STARTS)) setImmediate(() => stdin.write(answers.shift() ?? '\x04'));
          done();
        },
      }).setMaxListeners(0);
    const [stdout, stderr] = [pipeTo('stdout'), pipeTo('stderr')];
    const stdin = typed?.length
      ? new PassThrough()
      : Readable.from(input.length > 0 ? [Buffer.from(input)] : [], { objectMode: false });
    if (typed) for (const stream of [stdin, stdout, stderr]) Object.assign(stream, { isTTY: true, setRawMode() {} });
    const swapped = Object.entries({ stdin, stdout, stderr, env: isolatedEnvironment(env) }).map((each) =>
      swap(...each),
    );
    const spies = [
      vi.spyOn(console, 'log').mockImplementation((...parts) => stdout.write(`${format(...parts)}\n`)),
      vi.spyOn(console, 'error').mockImplementation((...parts) => stderr.write(`${format(...parts)}\n`)),
    ];
    const testsFolder = process.cwd();
    try {
      process.chdir(cwd);
      await runProgram(args);
      return { code: process.exitCode ?? 0, ...output };
    } finally {
      process.exitCode = undefined;
      process.chdir(testsFolder);
      for (const restore of swapped) restore();
      for (const spy of spies) spy.mockRestore();
    }
  });
}
