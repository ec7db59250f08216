// The CDK app that a clone's cdk.json runs. It does what the installed package's app does (`purchase-gateway cdk-app`),
// but first bundles the functions from their source, and has cdk-nag check the stack against AWS's security rules.

import { App, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { bundleFunctions } from './bundling/bundle.ts';
import { addGatewayStack } from './stack.ts';

await bundleFunctions();
const app = new App();
Validations.of(app).addPlugins(new AwsSolutionsChecks(app));

try {
  addGatewayStack(app);
} catch (error) {
  // A wrong setting is reported by its message alone, without a stack trace.
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
