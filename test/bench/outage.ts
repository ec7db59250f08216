import { setTimeout as sleep } from 'node:timers/promises';
import { isolate } from './instance.ts';
import { MODEL_SALE, modelRecord, storeCopies } from './records.ts';
import { paddleSale, round, timed, waitFor, withGateway } from './support.ts';

/** workerConcurrency instances, each with a batch of ten. */
const CALLS_ALLOWED = 5 * 10;
/** This many failures mark a store down. */
const FIRST_TO_FAIL = 5;
const MEASURED_MS = 30_000;
const SMALL = Number(process.env.OUTAGE_PURCHASES ?? 1000);
const LARGE = SMALL * 10;

async function parkPurchases(gateway, count) {
  const { client, dynamoDb, TableName } = gateway;
  for (let index = 0; index < FIRST_TO_FAIL; index++) await client.validatePaddle(paddleSale(`first-${index}`));
  await client.validatePaddle(MODEL_SALE, { async: true });
  const sent = FIRST_TO_FAIL + 1;
  const parked = async () => (await dynamoDb.scan({ TableName })).Items.filter(({ isParked }) => isParked?.BOOL);
  await waitFor(async () => (await parked()).length === sent, 60_000);
  await storeCopies(gateway, await modelRecord(gateway), { from: sent, to: count });
}

/** Starts and ends just after a probe, so that every run counts alike and the recovery comes at the worst moment. */
async function callsInAMinute({ calls }) {
  calls.length = 0;
  await waitFor(() => calls.length > 0, 60_000);
  const endsAt = calls[0].at + MEASURED_MS;
  // A probe's timer can fire a moment early, and the one that is due as the time ends belongs to the next period.
  const isInTime = ({ at }) => at < endsAt - 500;
  await sleep(endsAt - 1000 - Date.now());
  await waitFor(() => !calls.every(isInTime), 60_000);
  return calls.splice(0).filter(isInTime).length * (60_000 / MEASURED_MS);
}

function outageWith(count) {
  return withGateway({}, async (gateway) => {
    const { aws, client, lambda, simulators } = gateway;
    const worker = isolate(lambda('reconcile'));
    try {
      simulators.adapty.fail({ status: 500 });
      await parkPurchases(gateway, count);
      const callsAMinute = await callsInAMinute(simulators.adapty);

      let published = 0;
      let mostCalls = 0;
      aws.iam.interceptor = ({ caller, operation }, proceed) => {
        if (caller === 'reconcile' && operation === 'Publish') published++;
        for (const { inFlight } of simulators.adapty.calls.splice(0)) mostCalls = Math.max(mostCalls, inFlight);
        return proceed();
      };
      simulators.adapty.heal();
      simulators.adapty.fail({ mode: 'slow', delay_ms: 100 });
      const seconds = (await timed(() => waitFor(() => published >= count))) / 1000;
      const { pending, dead_lettered } = (await client.getStatus()).purchases;
      const rejected = (await client.listPurchases({ status: 'rejected' })).data.length;
      if (pending + dead_lettered + rejected > 0) throw new Error('Not every purchase was validated');
      return { callsAMinute, seconds, peakMb: worker.peakMb, mostCalls };
    } finally {
      worker.stop();
    }
  });
}

export async function outage() {
  const [small, large] = [await outageWith(SMALL), await outageWith(LARGE)];
  const [few, many] = [SMALL, LARGE].map((count) => count.toLocaleString('en'));
  return [
    {
      measure: `provider calls a minute in an outage, ${many} waiting`,
      value: large.callsAMinute,
      target: small.callsAMinute,
      detail: `the target is the count with ${few}`,
    },
    { measure: `clearing ${few} after the recovery, s`, value: round(small.seconds, 1), target: 60 },
    {
      measure: `clearing ${many}, ratio to ${few}`,
      value: round(large.seconds / small.seconds, 1),
      target: 11,
      detail: `${round(large.seconds, 1)} s against ${round(small.seconds, 1)} s`,
    },
    {
      measure: `peak memory of reconcile clearing ${many}, MB`,
      value: round(large.peakMb, 0),
      target: 128,
      detail: `${round(small.peakMb, 0)} MB for ${few}`,
    },
    {
      measure: 'provider calls in flight while clearing',
      value: Math.max(small.mostCalls, large.mostCalls),
      target: CALLS_ALLOWED,
    },
  ];
}
