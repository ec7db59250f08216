import { MODEL_SALE, modelRecord, storeCopies } from './records.ts';
import { interleave, median, round, timed, withGateway } from './support.ts';

/** Every other record is pending, with its retry still a day away. */
const changesTo = (index) => ({
  outbox: [],
  owesAccessEvent: false,
  ...(index % 2 === 0 && { status: 'pending', nextAttemptAt: Date.now() + 86_400_000 }),
});

export async function itemsReadBy({ aws }, caller, act) {
  let items = 0;
  aws.iam.interceptor = async (call, proceed) => {
    const answer = await proceed();
    if (call.caller === caller && call.service === 'dynamodb') items += JSON.parse(answer.body).ScannedCount ?? 1;
    return answer;
  };
  await act();
  aws.iam.interceptor = undefined;
  return items;
}

// None of these functions may scan, so a scan would fail here.
export function scale() {
  return withGateway({}, async (gateway) => {
    const { client, sweep } = gateway;
    await client.validatePaddle(MODEL_SALE);
    const model = await modelRecord(gateway);
    const grow = (from, to) => storeCopies(gateway, model, { from, to, changesTo });
    const readLists = async () => ({
      'a page of 50': await itemsReadBy(gateway, 'list-purchases', () => client.listPurchases({ status: 'validated' })),
      'an idle sweep': await itemsReadBy(gateway, 'sweep', () => sweep({})),
    });
    const readStatus = async () => ({
      items: await itemsReadBy(gateway, 'get-status', () => client.getStatus()),
      ms: median((await interleave(5, { status: () => timed(() => client.getStatus()) })).status),
    });

    await grow(0, 10_000);
    const small = await readLists();
    await grow(10_000, 25_000);
    const smallStatus = await readStatus();
    await grow(25_000, 100_000);
    const [large, largeStatus] = [await readLists(), await readStatus()];
    return [
      ...Object.keys(small).map((name) => ({
        measure: `items read by ${name} with 100,000 records`,
        value: large[name],
        target: small[name],
        detail: 'the target is the count with 10,000',
      })),
      {
        measure: 'items read by the status with 50,000 pending',
        value: largeStatus.items,
        target: smallStatus.items,
        detail: 'the target is the count with 12,500',
      },
      {
        measure: 'time of the status with 50,000 pending, ratio to 12,500',
        value: round(largeStatus.ms / smallStatus.ms),
        target: 1.25,
        detail: `${round(largeStatus.ms, 0)} ms against ${round(smallStatus.ms, 0)} ms`,
      },
    ];
  });
}
