// Makes the contents of the files that `init` writes.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { packageRoot } from '../../infra/paths.ts';
import { DEFAULT_DATA_DIR } from '../../local/running-gateway.ts';
import { type Answers, isLocalUrl, usesProvider } from './answers.ts';

const asJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/**
 * The settings file. `access.unseenUsers` and `appStore.requireSigned` are left at their defaults, because they are
 * safe only once past purchases are imported and every app sends signed transactions. `schemaPath` leads to the file's
 * JSON Schema.
 */
export function settingsFileFor(answers: Answers, schemaPath: string): string {
  const { stores, levels, products, bundleId, appAppleId, sharing = 'share', webhookUrl, alarmEmail } = answers;
  const events = webhookUrl ? { url: webhookUrl } : undefined;
  const isLocal = webhookUrl !== undefined && isLocalUrl(webhookUrl);

  return asJson({
    $schema: schemaPath,
    accessLevels: levels,
    adapty: usesProvider(stores, 'adapty') ? undefined : { enabled: false },
    botsi: usesProvider(stores, 'botsi') ? { sharing, products } : { enabled: false },
    appStore: bundleId ? { bundleId, appAppleId } : undefined,
    events: { refunds: true },
    environments: {
      local: isLocal ? { events } : {},
      dev: {},
      prod: { alarmEmail, events: isLocal ? undefined : events },
    },
  });
}

/**
 * A cdk.json that runs the installed package's CDK app. It has a clone's feature flags, which affect the stack's
 * logical ids.
 */
export function cdkFile(): string {
  const ofClone = z
    .object({ context: z.unknown() })
    .parse(JSON.parse(readFileSync(join(packageRoot, 'cdk.json'), 'utf8')));
  // With `--no`, npx fails instead of downloading some other package of that name.
  return asJson({ app: 'npx --no purchase-gateway cdk-app', context: ofClone.context });
}

/** The local run's folder holds its keys, so it must stay out of version control. */
export const GIT_IGNORE = `node_modules/\ncdk.out/\n${DEFAULT_DATA_DIR}/\n`;
