import type { Command } from 'commander';
import { id } from '../arguments.ts';
import { UsageError } from '../exit.ts';
import { printJson, say, startProgress } from '../output.ts';
import { connect, findDeployment, globalOptions } from '../target.ts';
import { counted } from '../views/wording.ts';

async function replay(_options: unknown, command: Command): Promise<void> {
  const options = globalOptions(command);
  const deployment = await findDeployment(options);
  if (!deployment)
    throw new UsageError('Dead-lettered events are in SQS, so name the gateway with --stack, not by its URL.');
  await deployment.replayDeadEvents();
  if (options.json) return printJson({ started: true });
  say('Any dead-lettered events are being sent again.', 'Follow them with: purchase-gateway status');
}

async function republish({ user }: { user?: string }, command: Command): Promise<void> {
  const options = globalOptions(command);
  const client = await connect(options);
  const progress = startProgress(undefined, 'users');
  const published = await client.republishEvents({ customerUserId: user }, progress.update).finally(progress.stop);
  if (options.json) return printJson({ published });
  if (user && published === 0)
    return say(`No access has been published for ${user}, or it is over. Nothing was published.`);
  say(`Published the access of ${counted(published, 'user')} again.`);
}

export function addEventsCommands(program: Command): void {
  const events = program.command('events').description('send events again');
  events.command('replay').description("send the webhook's dead-lettered events again").action(replay);
  events
    .command('republish')
    .description('publish access.changed again for every user who has access')
    .option('--user <id>', 'only for this user', id)
    .action(republish);
}
