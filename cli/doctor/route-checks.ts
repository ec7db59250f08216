// A wrong key that gets the gateway's own 401 shows the route, its permission, the function's start and its secrets.

import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { GatewayError } from '../../client/errors.ts';
import { errorIn } from '../../client/read-answer.ts';
import { createTransport } from '../../client/transport.ts';
import { type Operation, type OperationName, operations, pathsOf } from '../../shared/contract/operations.ts';
import { DOCTORS_WRONG_KEY, SECRET_UNREADABLE } from '../../shared/contract/self-check.ts';
import { SECOND } from '../../shared/lib/time.ts';
import { isMissingRoute } from '../exit.ts';
import { ALLOW_THE_SECRET, CALLS_AT_ONCE, type Finding, failed, ok, orError, READ_THE_LOG } from './finding.ts';

const LONGEST_WAIT_MS = 30 * SECOND;
/** A function that has failed to read its keys does not try again for five seconds. */
const SECOND_TRY_AFTER_MS = 6 * SECOND;

interface Route {
  readonly functionName: string;
  /** The part of the gateway that it is turned off with, if any. */
  readonly part: string | undefined;
  /** Undefined if its function has answered. */
  fault(): Promise<GatewayError | undefined>;
}

type TriedRoute = Route & { readonly error: GatewayError | undefined; readonly exists: boolean };

function apiRoutes(url: string): Route[] {
  const send = createTransport({ url, key: DOCTORS_WRONG_KEY, retries: 0, timeoutMs: LONGEST_WAIT_MS });
  return (Object.entries(operations) as [OperationName, Operation][]).flatMap(([name, operation]) =>
    pathsOf(operation).map((path) => ({
      functionName: operation.isProxied ? `${operation.provider}-relay` : name,
      part: operation.provider ?? operation.deployedWith,
      async fault() {
        const error = await orError(
          send(name, {
            path: path
              .split('{')
              .slice(1)
              .map(() => DOCTORS_WRONG_KEY),
          }).then(errorIn),
        );
        // A route that takes no key objects to the empty body instead.
        const isOwn = operation.caller === 'anyone' ? error.status === 400 : error.code === 'unauthorized';
        return isOwn ? undefined : error;
      },
    })),
  );
}

const consoleRoute = (url: string): Route => ({
  functionName: 'console',
  part: 'console',
  async fault() {
    const page = `${url.trim().replace(/\/+$/, '')}/console`;
    const response = await fetch(page, { signal: AbortSignal.timeout(LONGEST_WAIT_MS) }).catch(() => undefined);
    if (!response) return new GatewayError('it did not answer', { status: null, code: 'unreachable' });
    const body = await response.json().catch(() => undefined);
    return response.ok ? undefined : errorIn({ status: response.status, body, retryAfterMs: 0 });
  },
});

const namesOf = (routes: readonly Route[]): string => [...new Set(routes.map((each) => each.functionName))].join(', ');

function redeployCommand(url: string): string {
  const [, id = '<api id>', region = '<region>', stage = '<stage>'] =
    /\/\/(\w+)\.execute-api\.([\w-]+)[^/]+\/([\w-]+)/.exec(url) ?? [];
  return `aws apigateway create-deployment --rest-api-id ${id} --stage-name ${stage} --region ${region}`;
}

/** A route that fails gets a second try, because Lambda may have throttled it, or Secrets Manager been slow. */
async function tryRoutes(routes: readonly Route[]): Promise<TriedRoute[]> {
  const limit = pLimit(CALLS_AT_ONCE);
  return Promise.all(
    routes.map(async (route) => {
      const first = await limit(route.fault);
      const mayPass = first !== undefined && !isMissingRoute(first);
      const error = mayPass ? await sleep(SECOND_TRY_AFTER_MS).then(() => limit(route.fault)) : first;
      return { ...route, error, exists: !error || !isMissingRoute(error) };
    }),
  );
}

/** `deployedParts` is unknown without a stack. A part then counts as turned on if any of its routes exists. */
export async function checkRoutes(url: string, deployedParts: string[] | undefined): Promise<Finding[]> {
  const routes = await tryRoutes([...apiRoutes(url), consoleRoute(url)]);
  const parts = deployedParts ?? routes.flatMap(({ part, exists }) => (part && exists ? part : []));
  const expected = routes.filter(({ part }) => !part || parts.includes(part));
  const leftOver = routes.filter((route) => route.exists && !expected.includes(route));
  const broken = expected.flatMap(({ error, ...route }) => (error ? { ...route, error } : []));

  const findings = [...new Set(broken.map(({ error }) => error.message))].map((message) => {
    const alike = broken.filter(({ error }) => error.message === message);
    const fix = alike[0]?.error.code === SECRET_UNREADABLE ? ALLOW_THE_SECRET : READ_THE_LOG;
    return failed(
      'routes',
      `${namesOf(alike)}: ${message}`,
      alike[0]?.exists ? fix : 'Deploy this version of the package.',
    );
  });
  if (broken.length === 0) findings.push(ok('routes', `all ${expected.length} answer from their functions`));
  if (leftOver.length > 0)
    findings.push(
      failed(
        'old routes',
        `these are turned off, and still routed: ${namesOf(leftOver)}`,
        `Run: ${redeployCommand(url)}`,
      ),
    );
  return findings;
}
