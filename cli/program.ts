import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { GatewayError } from '../client/errors.ts';
import { DEFAULT_DATA_DIR } from '../local/running-gateway.ts';
import { AdvisedError, adviceLines } from './advice.ts';
import { addCdkAppCommand } from './commands/cdk-app.ts';
import { addConnectCommand } from './commands/connect.ts';
import { addDevCommand } from './commands/dev.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addEventsCommands } from './commands/events.ts';
import { addGrantCommands } from './commands/grant.ts';
import { addImportCommand } from './commands/import.ts';
import { addInitCommand } from './commands/init.ts';
import { addKeysCommands } from './commands/keys.ts';
import { addPurchasesCommands } from './commands/purchases.ts';
import { addStatusCommand } from './commands/status.ts';
import { addTraceCommand } from './commands/trace.ts';
import { addUserCommand } from './commands/user.ts';
import { EXIT, exitCodeFor, messageOf } from './exit.ts';
import { wrap } from './layout.ts';
import { warn } from './output.ts';

function createProgram(): Command {
  const program = new Command('purchase-gateway')
    .description('Operate a purchase gateway: a deployed one, or by default the one running locally.')
    .version(createRequire(import.meta.url)('purchase-gateway/package.json').version)
    .option('--stack <name>', 'a deployed stack, read with your AWS credentials (or PURCHASE_GATEWAY_STACK)')
    .option('--region <region>', "the stack's region, if not your default")
    .option('--url <url>', "the gateway's URL (or PURCHASE_GATEWAY_URL)")
    .option('--key <key>', 'an operator or viewer key (or PURCHASE_GATEWAY_KEY, which stays out of your history)')
    .option(
      '--key-name <name>',
      'with --stack or a local run: the operator or viewer key to act as (or PURCHASE_GATEWAY_KEY_NAME)',
    )
    .option('--reason <text>', "why you act, for the user's history")
    .option('--data-dir <dir>', `the local gateway's folder (default: ${DEFAULT_DATA_DIR})`)
    .option('--json', 'print JSON, for scripts')
    .addHelpText(
      'after',
      '\nExit codes: 0 done, 1 refused or found a problem, 2 wrong usage,\n3 unavailable or unknown for now.',
    )
    .configureHelp({ showGlobalOptions: true })
    .exitOverride();

  for (const add of [
    addInitCommand,
    addUserCommand,
    addPurchasesCommands,
    addGrantCommands,
    addImportCommand,
    addEventsCommands,
    addKeysCommands,
    addConnectCommand,
    addStatusCommand,
    addDoctorCommand,
    addTraceCommand,
    addDevCommand,
    addCdkAppCommand,
  ])
    add(program);
  return program;
}

function report(error: unknown): void {
  if (error instanceof AdvisedError) {
    report(error.cause);
    warn(adviceLines(error.advice).join('\n'));
    return;
  }
  const text = `error: ${messageOf(error)}${error instanceof GatewayError && error.code ? ` (${error.code})` : ''}`;
  // In a log, an error is easier to search for on one line.
  warn(
    process.stderr.isTTY
      ? text
          .split('\n')
          .flatMap((line) => wrap(line))
          .join('\n')
      : text,
  );
  process.exitCode = exitCodeFor(error);
}

/** Runs one command line, given without the program's name, and sets `process.exitCode`. */
export async function runProgram(args: readonly string[]): Promise<void> {
  try {
    await createProgram().parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    else report(error);
  }
}
