import { App, Stack } from 'aws-cdk-lib';
import { PurchaseGateway, type PurchaseGatewayProps } from '../infra/gateway.ts';

/** Writes the templates of the construct that deploys, and each function's code, into `outdir`. */
export function synthesize(props: PurchaseGatewayProps, outdir: string): void {
  // CDK's template validator would add seconds to every start, and the tests run it on the same construct.
  process.env.CDK_VALIDATION ??= 'false';
  const context = { 'aws:cdk:disable-asset-staging': true, 'aws:cdk:enable-asset-metadata': true };
  const app = new App({ outdir, context, stackTraces: false, treeMetadata: false });
  new PurchaseGateway(new Stack(app, 'local'), 'Gateway', { ...props, stageName: 'local' });
  app.synth();
}
