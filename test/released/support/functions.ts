import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, inject, vi } from 'vitest';
import { functionSpecsOf, ThreadedFunction } from '../../../local/lambda.ts';
import { Template } from '../../../local/template.ts';
import { readWholeTemplate } from '../../../local/whole-template.ts';

/**
 * A release's functions on the table, queues and simulated providers of a `useGateway()`, as in the middle of a deploy.
 * Each has its released bundle and environment, and today's role.
 */
export function useReleasedFunctions(gateway, release) {
  const functions = new Map();
  const replacements = [];

  beforeAll(async () => {
    const { synthesize } = await release.importFile('infra/local/synthesize.ts');
    const props = { adapty: { baseUrl: gateway.adapty.url }, botsi: { baseUrl: gateway.botsi.url } };
    if (release.version !== '0.1.0') props.botsi.products = { premium_monthly: { accessLevel: 'premium', days: 30 } };
    const { endpoint } = gateway.aws;
    const outdir = mkdtempSync(join(inject('scratch'), 'released-'));
    // Before 0.3.0 this returned the template, and since then it only writes it.
    const template = synthesize(props, outdir) ?? readWholeTemplate(join(outdir, 'local.template.json'));
    const writeLog = (name, line) => gateway.logs.push({ name: `released ${name}`, line });
    for (const spec of functionSpecsOf(new Template(template, endpoint), endpoint).values())
      functions.set(spec.name, new ThreadedFunction(spec, { aws: gateway.aws, clock: gateway.local.clock, writeLog }));
  });
  afterEach(async () => {
    finishDeploy();
    await Promise.all([...functions.values()].map((each) => each.reset()));
  });
  afterAll(() => Promise.all([...functions.values()].map((each) => each.kill())));

  function invoke(name, event) {
    return functions.get(name).invoke(event);
  }

  /**
   * Gives these functions' requests, messages and schedules to their released versions, until `finishDeploy` or the
   * test's end. Call their routes with the released client: `gateway.request` expects today's fields in an answer.
   */
  function takeOver(...names) {
    for (const name of names)
      replacements.push(
        vi.spyOn(gateway.local.lambda(name), 'invoke').mockImplementation((event) => invoke(name, event)),
      );
  }

  function finishDeploy() {
    for (const each of replacements.splice(0)) each.mockRestore();
  }

  return { invoke, takeOver, finishDeploy };
}
