// Defines the one stack that `cdk deploy` deploys, with one gateway in it. A clone and an installed package both come
// through here, so their stacks have the same name and logical ids, and a team can move from one to the other.

import { Annotations, type App, Stack } from 'aws-cdk-lib';
import * as z from 'zod/mini';
import { propsOfEnvironment } from './environment-props.ts';
import { PurchaseGateway } from './gateway.ts';
import { parseSettings } from './parse-settings.ts';
import { findSettingsFile } from './settings-file/settings-file.ts';

/** `-c env=...` picks the environment, and `-c alarmEmail=...` overrides the address for the alarms. */
const contextSchema = z.object({ env: z._default(z.string(), 'dev'), alarmEmail: z.optional(z.string()) });

export function addGatewayStack(app: App): void {
  const { env, ...overrides } = parseSettings(contextSchema, app.node.getAllContext());
  const props = { ...propsOfEnvironment(env, findSettingsFile()), ...overrides };
  const stack = new Stack(app, `purchase-gateway-${env}`, { terminationProtection: env === 'prod' });
  new PurchaseGateway(stack, 'Gateway', props);

  const notes = Annotations.of(stack);
  if (env === 'prod' && !props.alarmEmail)
    notes.addInfo('No alarmEmail is set, so alarms reach only those who subscribe to their topic.');
  if (props.botsi?.enabled !== false && Object.keys(props.botsi?.products ?? {}).length === 0)
    notes.addInfo(
      'Botsi is enabled with no botsi.products, so its buyers may get no access. List them, or disable Botsi.',
    );
}
