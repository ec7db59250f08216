// Puts `init`'s questions to a person in a terminal. A question is skipped if a flag has answered it, or if none of the
// chosen stores needs it. Questions go to stderr, so that stdout carries only the result.

import { isCancel, multiselect, select, text } from '@clack/prompts';
import { STORES, type Store } from '../../shared/contract/stores.ts';
import { messageOf, UsageError } from '../exit.ts';
import {
  type Answers,
  defaultLevels,
  PRODUCT_EXAMPLES,
  readAlarmEmail,
  readAppAppleId,
  readBundleId,
  readLevels,
  readProducts,
  readWebhookUrl,
  requireKnownLevels,
  usesProvider,
} from './answers.ts';

const STORE_LABELS: Record<Store, string> = {
  paddle: 'Paddle',
  stripe: 'Stripe',
  app_store: 'App Store',
  play_store: 'Google Play',
};

const onStderr = { output: process.stderr };

function unlessCancelled<Value>(answer: Value): Exclude<Value, symbol> {
  if (isCancel(answer)) throw new UsageError('Cancelled. Nothing was written.');
  return answer as Exclude<Value, symbol>;
}

/** Asks until `read` accepts the answer. An empty answer gives undefined, unless the question `isRequired`. */
async function askFor<Value>(
  message: string,
  read: (typed: string) => Value,
  { placeholder = '', isRequired = false } = {},
): Promise<Value | undefined> {
  function validate(typed = ''): string | undefined {
    try {
      if (isRequired || typed.trim()) read(typed);
    } catch (error) {
      return messageOf(error);
    }
  }
  const typed = unlessCancelled(await text({ message, placeholder, validate, ...onStderr })) ?? '';
  return typed.trim() ? read(typed) : undefined;
}

async function askForStores(): Promise<Store[]> {
  const options = STORES.map((value) => ({ value, label: STORE_LABELS[value] }));
  const message = 'Which stores do you sell in? Choose with the space bar.';
  return unlessCancelled(await multiselect({ message, options, ...onStderr }));
}

async function askForSharing(): Promise<'share' | 'transfer'> {
  const options = [
    { value: 'share' as const, label: 'Both accounts keep it', hint: "Botsi's default" },
    { value: 'transfer' as const, label: 'It is transferred to the new account' },
  ];
  const message = "A customer restores a purchase in a second account. What is Botsi's dashboard set to do?";
  return unlessCancelled(await select({ message, options, ...onStderr }));
}

async function askAboutMobile(given: Partial<Answers>, stores: readonly Store[], levels: readonly string[]) {
  const products =
    given.products ??
    (await askFor(
      `What does each App Store or Google Play product give? Write id=level:days, with :trial days if it has a trial.\nFor example: ${PRODUCT_EXAMPLES}`,
      (typed) => requireKnownLevels(readProducts(typed), levels),
      { placeholder: 'Enter to add them later' },
    ));
  const bundleId = stores.includes('app_store')
    ? (given.bundleId ??
      (await askFor("What is your app's bundle id?", readBundleId, { placeholder: 'Enter to add it later' })))
    : undefined;
  const appleIdQuestion = 'What is its Apple ID? That is a number, under App Information in App Store Connect.';
  const appAppleId =
    given.appAppleId ?? (bundleId ? await askFor(appleIdQuestion, readAppAppleId, { isRequired: true }) : undefined);
  return { products, bundleId, appAppleId, sharing: given.sharing ?? (await askForSharing()) };
}

export async function askQuestions(given: Partial<Answers>): Promise<Answers> {
  const stores = given.stores ?? (await askForStores());
  const usualLevels = defaultLevels(given.products);
  const levels =
    given.levels ??
    (await askFor('Which access levels do you sell? A level is what a purchase unlocks.', readLevels, {
      placeholder: usualLevels.join(', '),
    })) ??
    usualLevels;
  const mobile = usesProvider(stores, 'botsi') ? await askAboutMobile(given, stores, levels) : {};
  const none = { placeholder: 'Enter for none' };
  const webhookUrl =
    given.webhookUrl ??
    (await askFor('To which URL of your backend should production post its events?', readWebhookUrl, none));
  const alarmEmail =
    given.alarmEmail ?? (await askFor("Which e-mail address gets production's alarms?", readAlarmEmail, none));
  return { ...given, stores, levels, ...mobile, webhookUrl, alarmEmail };
}
