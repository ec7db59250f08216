import { App, Stack } from 'aws-cdk-lib';
import { PurchaseGateway, type PurchaseGatewayProps } from '../infra/gateway.ts';

/**
 * Synthesizes the same CDK construct that a deploy uses, for the local run. The CloudFormation templates go in
 * `outdir`, and the construct puts a copy of each function's bundle there too. template-cache.ts calls it when it has
 * no cached result.
 */
export function synthesize(props: PurchaseGatewayProps, outdir: string): void {
  // CDK's template validator is turned off unless the environment says otherwise, because it would add seconds to every
  // start. The project's tests run it on the same construct.
  process.env.CDK_VALIDATION ??= 'false';
  // With these two flags CDK makes no further copy of the bundles, and writes their paths in the template, from where
  // the local run loads them.
  const context = { 'aws:cdk:disable-asset-staging': true, 'aws:cdk:enable-asset-metadata': true };
  // Stack traces and the construct tree are only for debugging a deploy, and take time to write.
  const app = new App({ outdir, context, stackTraces: false, treeMetadata: false });
  new PurchaseGateway(new Stack(app, 'local'), 'Gateway', { ...props, stageName: 'local' });
  app.synth();
}
