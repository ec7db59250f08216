import { describe, expect, test } from 'vitest';
import { alarmsOf, embeddedData, isOf } from '../support/cloudwatch.ts';
import { useGateway } from '../support/gateway.ts';
import { unique } from '../support/requests.ts';
import { MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway();

async function endsWell(sale, id) {
  await gateway.until(id, 'validated');
  await gateway.playUntil(() => gateway.events(id).length);
  expect(gateway.adapty.ledger.values().filter(({ token }) => token === sale.token)).toHaveLength(1);
  expect(Math.max(...sale.calls().map(({ sameInFlight }) => sameInFlight))).toBe(1);
}

describe('the function dies', () => {
  const writes =
    (status) =>
    ({ operation, input }) =>
      operation === 'PutItem' && new RegExp(`"status":(\\{"S":)?"${status}"`).test(JSON.stringify(input));
  const sends = ({ operation }) => operation === 'SendMessage';

  /** Kills validate-paddle at the first call that `matches`, before or after that call takes effect. */
  function dieAt(matches, takesEffect) {
    gateway.aws.iam.interceptor = async (call, proceed) => {
      if (call.caller !== 'validate-paddle' || !matches(call)) return proceed();
      const answer = takesEffect ? await proceed() : { status: 500, headers: {}, body: '' };
      await gateway.local.lambda('validate-paddle').kill();
      return answer;
    };
  }

  test.each([
    ['the record is written', writes('pending'), true],
    ['the message is sent', sends, true],
    ['the provider has answered', writes('validated'), false],
    ['the result is written', writes('validated'), true],
  ])('after %s', async (_, matches, takesEffect) => {
    const sale = await gateway.sale();
    if (matches === sends) sale.fail({ mode: 'hang', times: 1 });
    dieAt(matches, takesEffect);
    const answer = await sale.send();
    sale.heal();

    expect([answer.status, answer.body.purchase]).toEqual([503, undefined]);
    const [{ id }] = await gateway.purchasesOf(sale.user);
    await endsWell(sale, id);
  });
});

describe('AWS fails', () => {
  test('the table refuses the record: 503, no purchase, no provider call', async () => {
    const sale = await gateway.sale();
    const mend = gateway.refuse(({ operation }) => operation === 'PutItem');
    const { status, body, headers } = await sale.send();

    expect([status, body.purchase, headers.get('retry-after'), sale.calls().length]).toEqual([503, undefined, '5', 0]);
    mend();
    expect((await sale.send()).status).toBe(200);
  });

  test('the table refuses writes after the record: 202, and validated once it is back', async () => {
    const sale = await gateway.sale();
    let written = 0;
    const mend = gateway.refuse(({ operation }) => operation === 'PutItem' && ++written > 2);
    const { status, body } = await sale.send();

    expect(status).toBe(202);
    await gateway.playUntil(() => gateway.logs.some(({ line }) => line.includes('could not be handled')));
    mend();
    await endsWell(sale, body.purchase.id);
  });

  test("Botsi's levels cannot be stored: the purchase stays pending until they can", async () => {
    const sale = await gateway.sale('play_store');
    const mend = gateway.refuse(({ operation }) => operation === 'UpdateItem');
    const { status, body } = await sale.send();
    mend();

    expect(status).toBe(202);
    await gateway.until(body.purchase.id, 'validated');
    expect((await gateway.access(sale.user)).body.data.active).toBe(true);
  });

  test('the queue refuses the message: accepted, and swept up later but not early', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500, times: 1 });
    const mend = gateway.refuse(({ operation }) => operation === 'SendMessage');
    const { status, body } = await sale.send();
    mend();

    expect(status).toBe(202);
    await gateway.advance(MINUTE);
    expect(sale.calls()).toHaveLength(1);
    await gateway.advance(MINUTE + 10);
    expect(sale.calls()).toHaveLength(2);
    await endsWell(sale, body.purchase.id);
  });

  test('the queue is purged', async () => {
    const sale = await gateway.sale();
    sale.fail({ status: 500, headers: { 'Retry-After': '900' }, times: 1 });
    const { id } = (await sale.send()).body.purchase;
    await gateway.sqs.purgeQueue({ QueueUrl: gateway.QueueUrl });

    await endsWell(sale, id);
  });

  test('the topic refuses events: they are kept through a reopening, and swept out later', async () => {
    const mend = gateway.refuse(({ operation }) => operation === 'Publish');
    const sale = await gateway.sale();
    sale.fail({ code: 'invalid_paddle_credentials_or_purchase_not_found' });
    const { id } = (await sale.send()).body.purchase;
    await gateway.until(id, 'rejected');
    sale.heal();
    const failures = () =>
      gateway.logs.filter(({ line }) => line.includes('could not be published') && line.includes(id)).length;
    await sale.send();
    await gateway.playUntil(() => failures() >= 2);
    const { outbox, ttl } = await gateway.item(id);
    mend();

    expect([ttl, gateway.events(id)]).toEqual([undefined, []]);
    await gateway.advance(2 * MINUTE);
    expect(gateway.events(id)).toEqual(outbox);
    expect(outbox.map(({ type }) => type)).toEqual(['purchase.rejected', 'purchase.validated']);
  });
});

describe('messages', () => {
  const body = (id, generation = 1) => JSON.stringify({ formatVersion: 1, id, generation });
  const deliver = (name, bodies) =>
    gateway.local.lambda(name).invoke({
      Records: Object.entries(bodies).map(([messageId, body]) => ({ messageId, receiptHandle: 'none', body })),
    });

  async function unqueued() {
    const sale = await gateway.sale();
    const mend = gateway.refuse(({ operation }) => operation === 'SendMessage');
    const { id } = (await sale.send({ headers: { Prefer: 'respond-async' } })).body.purchase;
    mend();
    return { ...sale, id };
  }

  test('a batch with an unreadable and a failing message finishes the others', async () => {
    const [first, failing, last] = [await unqueued(), await unqueued(), await unqueued()];
    failing.fail({ status: 500 });
    const result = await deliver('reconcile', {
      first: body(first.id),
      unreadable: '<?',
      failing: body(failing.id),
      last: body(last.id),
    });

    expect(result.batchItemFailures).toEqual([{ itemIdentifier: 'unreadable' }, { itemIdentifier: 'failing' }]);
    const statuses = await Promise.all(
      [first, failing, last].map(async ({ id }) => (await gateway.purchase(id)).status),
    );
    expect(statuses).toEqual(['validated', 'pending', 'validated']);
  });

  test.each(['reconcile', 'dead-letter'])(
    '%s drops a message of an older generation, or for no purchase',
    async (name) => {
      const { id, calls } = await unqueued();
      const before = await gateway.item(id);

      expect(await deliver(name, { old: body(id, 0), erased: body(`pur_${'1'.repeat(40)}`) })).toEqual({
        batchItemFailures: [],
      });
      expect([await gateway.item(id), calls()]).toEqual([before, []]);
    },
  );

  test('a purchase whose message is dead-lettered with attempts left is queued again', async () => {
    const sale = await unqueued();
    const QueueUrl = gateway.local.lambda('dead-letter').spec.environment.DEAD_LETTER_QUEUE_URL;
    await gateway.sqs.sendMessage({ QueueUrl, MessageBody: body(sale.id) });
    await endsWell(sale, sale.id);
  });
});

test('fifty purchases meet no_products_found, and all validate once the product is added', async () => {
  gateway.adapty.fail({ code: 'no_products_found', match: 'txn_fifty' });
  const ids = [];
  for (let count = 0; count < 50; count++) {
    const { status, body } = await (await gateway.sale('paddle', { token: unique('txn_fifty') })).send();
    expect(status).toBe(400);
    ids.push(body.purchase.id);
  }
  await gateway.catchUp();
  gateway.adapty.heal();
  await gateway.advance(MINUTE);
  const validated = (await gateway.operate('GET', '/v1/purchases?status=validated')).body.data;
  expect(validated.map(({ id }) => id).sort()).toEqual(ids.sort());
});

// The tests of alarms cover the other metrics.
test('the metrics of failed events and failed sweeps reach their alarms', async () => {
  const [paid, stuck] = [await gateway.sale(), await gateway.sale()];
  stuck.fail({ status: 500 });
  const end = gateway.refuse(
    ({ caller, service }) => service === 'sns' || (caller === 'sweep' && service === 'dynamodb'),
  );
  await Promise.all([paid.send(), stuck.send()]);
  await gateway.advance(2 * MINUTE);
  end();
  await gateway.advance(MINUTE);

  const alarmMetrics = alarmsOf(gateway.local.template)
    .filter(({ name }) => ['events-not-published', 'sweep-failures'].includes(name))
    .flatMap(({ metrics }) => metrics);
  const emitted = gateway.metrics().flatMap(embeddedData);
  expect(alarmMetrics).toHaveLength(2);
  expect(alarmMetrics.filter((metric) => !emitted.some((datum) => isOf(metric, datum)))).toEqual([]);
  expect(gateway.metrics().findLast((line) => 'OldestPendingAge' in line).OldestPendingAge).toBeGreaterThan(0);
});
