// Says what is left to do after `init`: the settings that still lack an answer, and the commands that come next.

import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { type Answers, isLocalUrl, usesProvider } from './answers.ts';

const CDK_PACKAGES = ['aws-cdk', 'aws-cdk-lib', 'constructs'];

/** Whether the project in the working directory can load a package. */
function isInstalled(name: string): boolean {
  const folders = createRequire(resolve('package.json')).resolve.paths(name) ?? [];
  return folders.some((folder) => existsSync(resolve(folder, name, 'package.json')));
}

export function stillToFillIn({ stores, products = {}, bundleId, webhookUrl, alarmEmail }: Answers): string[] {
  const lacksProducts = usesProvider(stores, 'botsi') && Object.keys(products).length === 0;
  const sellsGoods = Object.values(products).some(({ accessLevel }) => accessLevel === null);
  const sellsAtApple = stores.includes('app_store');
  return [
    lacksProducts &&
      'botsi.products: what each App Store or Google Play product gives. Without it, buyers may get no access.',
    sellsAtApple &&
      !bundleId &&
      "appStore.bundleId and appStore.appAppleId. Without them, Apple's signed data and notifications are not used.",
    sellsAtApple &&
      "environments.prod.appStore.forwardUrl: Botsi's URL for Apple's notifications, so that the gateway can pass them on.",
    sellsGoods &&
      (!webhookUrl || isLocalUrl(webhookUrl)) &&
      'environments.prod.events.url. Your backend needs the events to credit consumables, and to take them back after a refund.',
    !alarmEmail && 'environments.prod.alarmEmail. Without it, nobody hears of an alarm.',
  ].filter((line) => line !== false);
}

/** The commands from here to a connected production gateway, each with what it does. */
export function nextCommands(isClone: boolean): { command: string; purpose: string }[] {
  const missing = isClone ? [] : CDK_PACKAGES.filter((name) => !isInstalled(name));
  const install = { command: `npm install --save-dev ${missing.join(' ')}`, purpose: 'Add what a deploy needs' };
  const cli = isClone ? 'npm run -s cli --' : 'npx purchase-gateway';
  return [
    ...(missing.length > 0 ? [install] : []),
    { command: isClone ? 'npm start' : `${cli} dev`, purpose: 'Try these settings on this machine' },
    { command: 'npx cdk bootstrap', purpose: 'Prepare your AWS account and region, once' },
    { command: 'npx cdk deploy -c env=prod', purpose: 'Deploy. To rehearse first, use env=dev' },
    {
      command: `${cli} connect --stack purchase-gateway-prod`,
      purpose: "Store the providers' keys, and set up the dashboards",
    },
  ];
}
