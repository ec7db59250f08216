import { existsSync, realpathSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { packageRoot } from '../../infra/paths.ts';
import { JSON_SCHEMA_NAME, SETTINGS_FILE_NAME } from '../../infra/settings-file/schema.ts';
import { STORES } from '../../shared/contract/stores.ts';
import { UsageError } from '../exit.ts';
import {
  type Answers,
  checkAnswers,
  defaultLevels,
  PRODUCT_EXAMPLES,
  readAlarmEmail,
  readAppAppleId,
  readBundleId,
  readLevels,
  readProducts,
  readSharing,
  readStores,
  readWebhookUrl,
} from '../init/answers.ts';
import { cdkFile, GIT_IGNORE, settingsFileFor } from '../init/files.ts';
import { nextCommands, stillToFillIn } from '../init/next-steps.ts';
import { wrap } from '../layout.ts';
import { printJson, say } from '../output.ts';
import { canAsk } from '../prompts.ts';
import { globalOptions } from '../target.ts';

interface InitOptions extends Partial<Answers> {
  readonly yes?: boolean;
}

async function answersFor(given: Partial<Answers>, mayAsk: boolean): Promise<Answers> {
  // The prompt library is loaded only now, so that other commands start no slower for it.
  if (mayAsk) return (await import('../init/questions.ts')).askQuestions(given);
  if (!given.stores) throw new UsageError(`Say which stores you sell in, as in --stores ${STORES.join(',')}.`);
  return { ...given, stores: given.stores, levels: given.levels ?? defaultLevels(given.products) };
}

function printResult(
  written: string[],
  kept: string[],
  todo: string[],
  commands: ReturnType<typeof nextCommands>,
): void {
  say(...wrap(`Wrote ${written.join(', ')}.${kept.length > 0 ? ` Kept your ${kept.join(', ')}.` : ''}`));
  if (kept.includes('cdk.json'))
    say(...wrap('Your cdk.json runs your own CDK app, so add the gateway to that, as docs/deploy.md describes.'));
  if (todo.length > 0)
    say('', `Still to fill in, in ${SETTINGS_FILE_NAME}:`, ...todo.flatMap((line) => wrap(line, '  - ', '    ')));
  say('', 'Next:', ...commands.flatMap(({ command, purpose }) => [`  # ${purpose}`, `  ${command}`]));
}

async function init({ yes, ...given }: InitOptions, command: Command): Promise<void> {
  const flags = globalOptions(command);
  const isClone = realpathSync('.') === realpathSync(packageRoot);
  // A team that leaves its clone brings its settings file along, and needs only the other files.
  const hasSettings = existsSync(SETTINGS_FILE_NAME);
  if (hasSettings && (Object.keys(given).length > 0 || existsSync('cdk.json')))
    throw new Error(
      `${SETTINGS_FILE_NAME} exists already, and init overwrites nothing. Edit it, or move it away first.`,
    );

  const answers = hasSettings ? undefined : await answersFor(given, !yes && canAsk(flags));
  if (answers) checkAnswers(answers);
  const schemaPath = `./${isClone ? '' : 'node_modules/purchase-gateway/'}${JSON_SCHEMA_NAME}`;
  const files = Object.entries({
    [SETTINGS_FILE_NAME]: answers ? settingsFileFor(answers, schemaPath) : '',
    ...(!isClone && { 'cdk.json': cdkFile(), '.gitignore': GIT_IGNORE }),
  });

  const kept = files.map(([name]) => name).filter(existsSync);
  const missing = files.filter(([name]) => !kept.includes(name));
  for (const [name, text] of missing) writeFileSync(name, text, { flag: 'wx' });

  const written = missing.map(([name]) => name);
  const [todo, commands] = [answers ? stillToFillIn(answers) : [], nextCommands(isClone)];
  if (flags.json) printJson({ written, kept, still_to_fill_in: todo, next: commands.map((each) => each.command) });
  else printResult(written, kept, todo, commands);
}

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description(`write ${SETTINGS_FILE_NAME}, and what else a deploy needs, by asking a few questions`)
    .option('--stores <list>', `where you sell: ${STORES.join(', ')}`, readStores)
    .option('--levels <list>', "your access levels (default: your products' levels, or premium)", readLevels)
    .option(
      '--products <list>',
      `what each App Store or Google Play product gives, as id=level:days[:trialDays]: ${PRODUCT_EXAMPLES}`,
      readProducts,
    )
    .option('--bundle-id <id>', "your iOS app's bundle id", readBundleId)
    .option('--app-apple-id <number>', 'its Apple ID, from App Store Connect', readAppAppleId)
    .option('--sharing <mode>', "share or transfer, as set in Botsi's dashboard (default: share)", readSharing)
    .option('--webhook-url <url>', 'where production posts its events', readWebhookUrl)
    .option('--alarm-email <address>', "who gets production's alarms", readAlarmEmail)
    .option('-y, --yes', 'ask nothing, and take the default for whatever no flag says')
    .action(init);
}
