import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { inject } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { readWholeTemplate } from '../../infra/local/whole-template.ts';

export const scratch = mkdtempSync(join(inject('scratch'), 'stacks-'));

/** What CDK's CLI sets, and `readWholeTemplate` needs. */
export const cliContext = { 'aws:cdk:enable-asset-metadata': true };

export function newStack(props = {}) {
  const outdir = mkdtempSync(join(scratch, 'app-'));
  return new Stack(new App({ outdir, context: cliContext, stackTraces: false, treeMetadata: false }), 'test', props);
}

/** A stack that holds one gateway. `propsFor` may import resources into the stack. */
export function gatewayWith(propsFor, stackProps = {}) {
  const stack = newStack(stackProps);
  new PurchaseGateway(stack, 'Gateway', propsFor(stack));
  return stack;
}

/** A template file with what its nested stacks hold. */
export const wholeTemplateAt = (file) =>
  Template.fromJSON(readWholeTemplate(file), { skipCyclicalDependenciesCheck: true });

export function wholeTemplateOf(stack) {
  // This synthesizes the app, and throws if the stack has a circular dependency.
  Template.fromStack(stack);
  return wholeTemplateAt(join(App.of(stack).outdir, stack.templateFile));
}

export const propertiesIn = (stack, type) =>
  Object.values(wholeTemplateOf(stack).findResources(type)).map(({ Properties }) => Properties);
