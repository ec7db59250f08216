#!/usr/bin/env node
import { EXIT } from './exit.ts';
import { runProgram } from './program.ts';

// A command such as `head` closes the pipe once it has read enough, and that is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? EXIT.ok : EXIT.failed),
);

await runProgram(process.argv.slice(2));
