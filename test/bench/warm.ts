import { join } from 'node:path';
import { build } from 'esbuild';
import { bundleOptions } from '../../infra/bundling/options.ts';
import { bundlesDirectory } from '../../infra/paths.ts';
import { userPartition } from '../../shared/aws/table/layout.ts';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { startInstance } from './instance.ts';
import { PAST_PURCHASES, snapshotsOf } from './snapshots.ts';
import { batchOf, checkOf, MAX_AGE, startStub, succeed, validation } from './stub.ts';
import { inScratch, interleave, median, round } from './support.ts';

/** The longest chain of calls in which each began after the one before had ended. */
function roundTripsIn(calls) {
  const depths = [];
  for (const call of calls)
    depths.push(1 + Math.max(0, ...depths.filter((_, index) => calls[index].endedAt <= call.startedAt)));
  return Math.max(...depths);
}

/** Times two requests in turn, each in an instance of its own. */
async function compare(stub, requests, { warmUps, rounds }) {
  const instances = requests.map(({ name, bundle = join(bundlesDirectory, name, 'index.cjs') }) =>
    startInstance(bundle, stub.env),
  );
  const [ours, baseline] = instances.map((instance, index) => async () => {
    Object.assign(stub, { awsCalls: [], providerCalls: 0 });
    const { ms } = await succeed(instance, requests[index]);
    // Keys are fetched again every few minutes, whatever the request.
    const calls = stub.awsCalls.filter(({ operation }) => operation !== 'GetSecretValue');
    return { ms, calls, allCalls: calls.length + stub.providerCalls };
  });
  try {
    await interleave(warmUps, { ours, baseline });
    const samples = await interleave(rounds, { ours, baseline });
    const [oursMs, baselineMs] = [samples.ours, samples.baseline].map((each) => median(each.map(({ ms }) => ms)));
    return {
      ratio: { value: round(oursMs / baselineMs), detail: `${round(oursMs)} ms against ${round(baselineMs)} ms` },
      mostCalls: Math.max(...samples.ours.map(({ allCalls }) => allCalls)),
      roundTrips: median(samples.ours.map(({ calls }) => roundTripsIn(calls))),
    };
  } finally {
    for (const instance of instances) instance.stop();
  }
}

async function checks(stub, bundle) {
  const rows = [];
  for (const [label, user, headers] of [
    ['warm access check', 'payer', {}],
    ['no from the snapshot', 'visitor', MAX_AGE],
    [`no from the snapshot after ${PAST_PURCHASES} purchases`, 'former-payer', MAX_AGE],
  ]) {
    const key = { pk: { S: userPartition(userKeyOf(user)) }, sk: { S: 'access' } };
    const requests = [checkOf(user, headers), { name: 'GetItem', bundle, event: { key } }];
    const { ratio, mostCalls } = await compare(stub, requests, { warmUps: 500, rounds: 2000 });
    rows.push(
      { measure: `${label}, ratio to a bare GetItem`, ...ratio, target: 1.3 },
      { measure: `${label}, calls to AWS and the provider`, value: mostCalls, target: 1 },
    );
  }
  return rows;
}

async function batch(stub) {
  stub.awsDelayMs = 5;
  const users = Array.from({ length: 100 }, (_, index) => `visitor-${index}`);
  const requests = [batchOf(users), checkOf('visitor', MAX_AGE)];
  const { ratio, mostCalls } = await compare(stub, requests, { warmUps: 50, rounds: 150 });
  return [
    { measure: 'batch of 100 users from their snapshots, ratio to one check', ...ratio, target: 8 },
    { measure: 'batch of 100 users from their snapshots, calls to AWS and the provider', value: mostCalls, target: 1 },
  ];
}

async function validations(stub, bundle) {
  Object.assign(stub, { awsDelayMs: 5, providerDelayMs: 100 });
  const requests = [validation, { ...validation, bundle }];
  const { ratio, roundTrips } = await compare(stub, requests, { warmUps: 50, rounds: 60 });
  return [
    { measure: 'warm validation, ratio to calling the provider', ...ratio, target: 1.35 },
    { measure: 'AWS round trips in sequence in a validation', value: roundTrips, target: 4 },
  ];
}

export function warm() {
  return inScratch(async (scratch) => {
    await build({
      ...bundleOptions,
      entryPoints: [{ in: join(import.meta.dirname, 'bare-handlers.ts'), out: 'bare' }],
      outdir: scratch,
    });
    const bare = join(scratch, 'bare.cjs');
    const stub = await startStub(scratch, await snapshotsOf(['payer', 'visitor', 'former-payer']));
    try {
      return [...(await checks(stub, bare)), ...(await batch(stub)), ...(await validations(stub, bare))];
    } finally {
      await stub.stop();
    }
  });
}
