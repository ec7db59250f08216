import { Argument, type Command } from 'commander';
import { CALLERS } from '../../shared/contract/operations.ts';
import { PROVIDERS, type ProviderName } from '../../shared/contract/stores.ts';
import { parseSigningKeys, toSigningKey } from '../../shared/contract/webhook.ts';
import { id } from '../arguments.ts';
import type { KeyKind } from '../deployment.ts';
import { messageOf, UsageError } from '../exit.ts';
import { generateKey } from '../generate-key.ts';
import { printJson, say, warn } from '../output.ts';
import { readKeyFromStdin } from '../prompts.ts';
import { deploymentFor, globalOptions } from '../target.ts';

const SHORTEST_KEY = 20;

async function setProvider(provider: ProviderName, _options: unknown, command: Command): Promise<void> {
  const deployment = await deploymentFor(command);
  await deployment.write(provider, await readKeyFromStdin());
  if (globalOptions(command).json) return printJson({ provider, stored: true });
  say(`Stored the ${provider} key. Check it with: purchase-gateway doctor`);
}

async function readKey(kind: KeyKind): Promise<string> {
  const key = await readKeyFromStdin();
  if (key.length < SHORTEST_KEY) throw new UsageError(`A key must have at least ${SHORTEST_KEY} characters.`);
  try {
    return kind === 'signing' ? toSigningKey(key) : key;
  } catch (cause) {
    throw new UsageError(`That key cannot be used: ${messageOf(cause)}.`, { cause });
  }
}

async function add(kind: KeyKind, name: string, { stdin }: { stdin?: boolean }, command: Command): Promise<void> {
  const deployment = await deploymentFor(command);
  const key = stdin ? await readKey(kind) : generateKey(kind);
  const keys = await deployment.namedKeys(kind);
  if (keys.has(name))
    throw new UsageError(
      `There is already a ${kind} key named ${name}. Add the new one under another name, then remove the old.`,
    );
  await deployment.saveKeys(kind, keys.set(name, key));

  if (globalOptions(command).json) return printJson({ kind, name, key: stdin ? undefined : key });
  warn(`Added the ${kind} key ${name}.`);
  if (!stdin) say(key);
}

async function remove(kind: KeyKind, name: string, _options: unknown, command: Command): Promise<void> {
  const deployment = await deploymentFor(command);
  const keys = await deployment.namedKeys(kind);
  if (!keys.delete(name))
    throw new UsageError(`No ${kind} key has that name. There are: ${[...keys.keys()].join(', ')}.`);
  if (keys.size === 0) throw new UsageError(`That is the last ${kind} key. Add another first.`);
  await deployment.saveKeys(kind, keys);
  if (globalOptions(command).json) return printJson({ kind, name, removed: true });
  say(`Removed the ${kind} key ${name}. It stops working within five minutes.`);
}

async function showSigning(_kind: 'signing', _options: unknown, command: Command): Promise<void> {
  const keys = parseSigningKeys(await (await deploymentFor(command)).read('signing'));
  if (globalOptions(command).json) return printJson(Object.fromEntries(keys));
  say(...[...keys].map(([name, key]) => `${name}  ${key}`));
}

export function addKeysCommands(program: Command): void {
  const keys = program.command('keys').description("set a provider's key, or add and remove the gateway's own");
  const named = (name: string) =>
    keys
      .command(name)
      .addArgument(new Argument('<kind>').choices([...CALLERS, 'signing']))
      .argument('<name>', "shown in the logs, and in a user's history, when the key is used", id);
  keys
    .command('set-provider')
    .description("store a provider's secret key, read from stdin")
    .addArgument(new Argument('<provider>').choices(PROVIDERS))
    .action(setProvider);
  named('add')
    .description('generate a key and print it once')
    .option('--stdin', 'read the key from stdin instead')
    .action(add);
  named('remove').description('remove a key, unless it is the last').action(remove);
  keys
    .command('show')
    .description('print the keys that verify the webhook')
    .addArgument(new Argument('<kind>').choices(['signing']))
    .action(showSigning);
}
