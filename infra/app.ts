// The CDK app that cdk.json runs. It bundles the functions, and defines one stack with one gateway in it. `-c env=...`
// picks the props from environments.ts, and `-c alarmEmail=...` adds an address for the alarms.

import { Annotations, App, Stack, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import * as z from 'zod/mini';
import { bundleFunctions } from './bundling/bundle.ts';
import { environments } from './environments.ts';
import { PurchaseGateway } from './gateway.ts';
import { parseSettings } from './parse-settings.ts';

const names = Object.keys(environments) as (keyof typeof environments)[];
const contextSchema = z.object({ env: z._default(z.enum(names), 'dev'), alarmEmail: z.optional(z.string()) });

await bundleFunctions();
const app = new App();
// cdk-nag checks the synthesized stack against AWS's security rules.
Validations.of(app).addPlugins(new AwsSolutionsChecks(app));

try {
  const { env, ...overrides } = parseSettings(contextSchema, app.node.getAllContext());
  const stack = new Stack(app, `purchase-gateway-${env}`, { terminationProtection: env === 'prod' });
  const props = { stageName: env, ...environments[env], ...overrides };
  new PurchaseGateway(stack, 'Gateway', props);
  if (env === 'prod' && !props.alarmEmail)
    Annotations.of(stack).addInfo('No alarmEmail is set, so alarms reach only those who subscribe to their topic.');
} catch (error) {
  // A wrong setting is reported by its message alone, without a stack trace.
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
