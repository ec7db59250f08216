import { App, Stack } from 'aws-cdk-lib';
import { PurchaseGateway, type PurchaseGatewayProps } from '../infra/gateway.ts';

/**
 * Synthesizes the same CDK construct that a deploy uses, for the local run. It writes the CloudFormation templates and
 * each function's code into `outdir`. template-cache.ts calls it when it has no cached result.
 */
export function synthesize(props: PurchaseGatewayProps, outdir: string): void {
  // CDK's template validator is turned off, because it would add seconds to every start. The project's tests run it on
  // the same construct.
  process.env.CDK_VALIDATION ??= 'false';
  // With these flags, CDK leaves each function's code where it is, and records that path in the template.
  const context = { 'aws:cdk:disable-asset-staging': true, 'aws:cdk:enable-asset-metadata': true };
  const app = new App({ outdir, context, stackTraces: false, treeMetadata: false });
  new PurchaseGateway(new Stack(app, 'local'), 'Gateway', { ...props, stageName: 'local' });
  app.synth();
}
