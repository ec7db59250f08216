import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Certificate } from 'aws-cdk-lib/aws-certificatemanager';
import { expect, inject } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { readWholeTemplate } from '../../local/whole-template.ts';
import { runNode } from '../support/processes.ts';

// CDK's template validator adds seconds to each synth. slow/environments.test.ts runs it.
process.env.CDK_VALIDATION = 'false';

export const scratch = mkdtempSync(join(inject('scratch'), 'stacks-'));

/** What CDK's CLI sets, and `readWholeTemplate` needs. */
export const cliContext = { 'aws:cdk:enable-asset-metadata': true };

/** Runs the app as `cdk synth` does, with cdk-nag. */
export function runApp(env, { validates = false } = {}) {
  const context = {
    ...JSON.parse(readFileSync('cdk.json', 'utf8')).context,
    ...cliContext,
    env,
    alarmEmail: 'on-call@example.com',
  };
  return runNode(['infra/app.ts'], {
    env: {
      CDK_OUTDIR: join(scratch, env),
      CDK_CONTEXT_JSON: JSON.stringify(context),
      ...(!validates && { CDK_VALIDATION: 'false' }),
    },
  });
}

/** The whole template of one of the app's environments, such as `prod`. */
export async function templateOfEnvironment(env, options) {
  expect(await runApp(env, options)).toMatchObject({ code: 0, stderr: '' });
  return wholeTemplateAt(join(scratch, env, `purchase-gateway-${env}.template.json`));
}

export function newStack(props = {}, context = {}) {
  const outdir = mkdtempSync(join(scratch, 'app-'));
  return new Stack(
    new App({
      outdir,
      context: { ...cliContext, 'aws:cdk:disable-asset-staging': true, ...context },
      stackTraces: false,
      treeMetadata: false,
    }),
    'test',
    props,
  );
}

export const everyOption = (stack, id) => ({
  alarmEmail: 'on-call@example.com',
  events: { url: 'https://example.com/events' },
  appStore: { bundleId: 'com.example.app', appAppleId: 1, forwardUrl: 'https://example.com/apple' },
  domain: {
    domainName: `${id.toLowerCase()}.example.com`,
    certificate: Certificate.fromCertificateArn(stack, `${id}Tls`, 'arn:aws:acm:us-east-1:111111111111:certificate/1'),
  },
  webAclArn: 'arn:aws:wafv2:us-east-1:111111111111:regional/webacl/main/1',
});

/** A stack that holds one gateway. `propsFor` may import resources into the stack. */
export function gatewayWith(propsFor, stackProps = {}) {
  const stack = newStack(stackProps);
  new PurchaseGateway(stack, 'Gateway', propsFor(stack));
  return stack;
}

/** A template file with what its nested stacks hold. */
export const wholeTemplateAt = (file) =>
  Template.fromJSON(readWholeTemplate(file), { skipCyclicalDependenciesCheck: true });

const templates = new WeakMap();

/** This synthesizes the app, once, and throws if the stack has a circular dependency. */
export function wholeTemplateOf(stack) {
  if (!templates.has(stack)) {
    Template.fromStack(stack);
    templates.set(stack, wholeTemplateAt(join(App.of(stack).outdir, stack.templateFile)));
  }
  return templates.get(stack);
}

const shared = new Map();

/**
 * A stack with one gateway, synthesized once for all tests that ask for the same props. Do not change it. A test that
 * needs to add to its stack, or props that are constructs, calls `gatewayWith`.
 */
export function sharedGateway(props = {}) {
  const key = JSON.stringify(props);
  if (!shared.has(key))
    shared.set(
      key,
      gatewayWith(() => props),
    );
  return shared.get(key);
}

export const propertiesIn = (stack, type) =>
  Object.values(wholeTemplateOf(stack).findResources(type)).map(({ Properties }) => Properties);
