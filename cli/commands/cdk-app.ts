import type { Command } from 'commander';

/** The CDK app of an installed package. The cdk.json that `init` writes runs it, so nobody needs to type it. */
export function addCdkAppCommand(program: Command): void {
  program.command('cdk-app', { hidden: true }).action(async () => {
    const [{ App }, { addGatewayStack }] = await Promise.all([import('aws-cdk-lib'), import('../../infra/stack.ts')]);
    const app = new App();
    addGatewayStack(app);
    app.synth();
  });
}
