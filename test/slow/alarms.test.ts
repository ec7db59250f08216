// Each story is played through the local run and recorded. The template's alarms are then evaluated over the
// recordings.
import { randomBytes } from 'node:crypto';
import { beforeAll, expect, test, vi } from 'vitest';
import * as z from 'zod';
import { arn } from '../../local/template.ts';
import { WORKERS } from '../../shared/contract/self-check.ts';
import { validationOf } from '../../shared/contract/stores.ts';
import { accessLogData, alarmsOf, embeddedData, isOf } from '../support/cloudwatch.ts';
import { deepDoctor } from '../support/doctor.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { A, adaptyProfile, STORES, unique, validationFor } from '../support/requests.ts';
import { HOUR, MINUTE } from '../support/test-gateway.ts';

const products = { premium_monthly: { accessLevel: 'premium', days: 30 }, consumable_gems: { accessLevel: null } };
const { gateway, receiver } = useGatewayWithReceiver({ botsi: { products } }, { keepsState: true });
const NO_CACHE = { 'Cache-Control': 'no-cache' };

const times = (count, make) => Promise.all(Array.from({ length: count }, make));
const sweep = () => gateway.local.lambda('sweep').invoke({});
const generatedKey = () => randomBytes(24).toString('hex');

/** What AWS itself would have measured. */
const awsData = [];
const measureAtAws = (data) => awsData.push(...data);

function measureFunction(name, metric, value = 1) {
  const { id } = gateway.local.template
    .resources('AWS::Lambda::Function', { Description: z.string() })
    .find(({ properties }) => properties.Description === name);
  measureAtAws([{ namespace: 'AWS/Lambda', name: metric, dimensions: { FunctionName: id }, value }]);
}

/** For a queue or a topic, by its construct id. */
function measureResource(service, constructId, name, value) {
  const kind = service === 'SQS' ? 'Queue' : 'Topic';
  const { id } = gateway.local.template
    .resources(`AWS::${service}::${kind}`, {})
    .find(({ id }) => id.slice(0, -8) === `Gateway${constructId}`);
  const dimensions = { [`${kind}Name`]: service === 'SQS' ? id : arn('sns', id) };
  measureAtAws([{ namespace: `AWS/${service}`, name, dimensions, value }]);
}

/** Writes an answer to the access log. One that API Gateway gave by itself has the body that the template words. */
function logAccess(path, { status, text }) {
  const { template } = gateway.local;
  const own = template
    .resources('AWS::ApiGateway::GatewayResponse', { ResponseType: z.string(), ResponseTemplates: z.any() })
    .find(({ properties }) => properties.ResponseTemplates['application/json'] === text);
  const context = { status, resourcePath: path.replace(/\/$/, ''), 'error.responseType': own?.properties.ResponseType };
  measureAtAws(accessLogData(template, context));
}

/** The local API never throttles, so this logs what API Gateway would. */
function throttleAtApiGateway(path) {
  const context = { status: 429, resourcePath: path.replace(/\/$/, ''), 'error.responseType': 'THROTTLED' };
  measureAtAws(accessLogData(gateway.local.template, context));
}

async function whileInvocationsFail(name, play, { isThrottled }) {
  const lambda = gateway.local.lambda(name);
  lambda.invoke = async () => {
    if (isThrottled) measureFunction(name, 'Throttles');
    throw new Error('The invocation failed');
  };
  await play();
  Reflect.deleteProperty(lambda, 'invoke');
}

/** Sends new purchases, each after `prepare` has seen it, and checks the status that they then have. */
async function buy(count, store, status, prepare) {
  const sales = await times(count, async () => {
    const sale = await gateway.sale(store);
    prepare?.(sale);
    return { ...sale, id: (await sale.send()).body.purchase.id };
  });
  await gateway.advance(status === 'rejected' ? 30 * MINUTE : 0);
  for (const { id } of sales) expect((await gateway.purchase(id)).status).toBe(status);
  return sales;
}

async function heal(sales) {
  for (const sale of sales) sale.heal();
  for (const { id } of sales) await gateway.until(id, 'validated');
}

async function outage(store, fault) {
  const sales = [];
  while (sales.length < 5) sales.push(...(await buy(1, store, 'pending', (sale) => sale.fail(fault))));
  await gateway.advance(1);
  await sweep();
  await heal(sales);
}

const badPaddleToken = (sale) => sale.fail({ code: 'invalid_paddle_credentials_or_purchase_not_found' });
const answered = (body) => (sale) => sale.fail({ mode: 'answer', body });

async function expectStatus(status, answers) {
  for (const answer of await answers) expect(answer.status).toBe(status);
}

async function sendWithKey(key) {
  const { path, body } = validationFor('paddle', unique('user'), unique('sub_'));
  return gateway.request('POST', path, { body, key });
}

const notifyAsApple = (signedPayload) =>
  gateway.request('POST', '/v1/webhooks/app-store', { key: null, body: { signedPayload } });

const checkMany = (customer_user_ids) =>
  gateway.request('POST', '/v1/access-checks', { body: { customer_user_ids, access_level_id: 'premium' } });

const giveAccess = () =>
  gateway.operate('PUT', `/v1/users/${unique('user')}/temporary-access/premium`, { expires_at: gateway.in(HOUR) });

async function whileRefused(matches, play) {
  const end = gateway.refuse(matches);
  await play();
  end();
}

/** A purchase that is retried for days, because its product is missing from Adapty's dashboard. */
async function stick() {
  const [sale] = await buy(1, 'paddle', 'pending', (each) => each.fail({ code: 'no_products_found' }));
  return sale;
}

async function scan() {
  const { path } = validationFor('paddle', 'user', 'token');
  const keys = [null, 'admin', 'null', 'test', `eyJ${'a'.repeat(90)}`, `eyJ${'a'.repeat(90)}`, generatedKey()];
  for (const key of keys) {
    await expectStatus(401, [
      await gateway.request('POST', path, { key, body: { id: "' OR 1=1" } }),
      await gateway.request('GET', '/v1/users/admin/access', { key }),
    ]);
  }
  // This one has read the OpenAPI file, and guesses at the key.
  for (const key of [null, null, 'wrong', 'wrong', unique('guess-guess-'), unique('guess-guess-')])
    await expectStatus(401, [await sendWithKey(key)]);
  for (const missing of ['/.env', '/wp-login.php']) {
    const response = await fetch(gateway.url + missing);
    logAccess(missing, { status: response.status, text: await response.text() });
  }
}

async function ordinaryTraffic() {
  const [paddle] = await Promise.all(STORES.map((store) => buy(store === 'paddle' ? 17 : 2, store, 'validated')));
  await buy(4, 'paddle', 'rejected', badPaddleToken);
  await scan();

  for (const _visit of [1, 2]) await expectStatus(200, Promise.all(paddle.map(({ user }) => gateway.access(user))));
  await expectStatus(200, [await checkMany(paddle.map(({ user }) => user))]);
  const unlucky = unique('user');
  gateway.adapty.fail({ status: 500, match: unlucky });
  for (const { body } of await times(8, () => gateway.access(unlucky))) expect(body.error_code).toBe('access_unknown');

  await times(4, async () => {
    const [web, app] = [await gateway.sale('stripe', { token: unique('pi_') }), await gateway.sale('app_store')];
    gateway.adapty.atStore({ event: 'buy', token: web.token, product_id: 'coins_100' });
    await expectStatus(200, [
      await web.send(),
      await app.send({ body: { ...app.body, productId: 'consumable_gems' } }),
    ]);
  });

  const lapse = (provider) => (sale) => provider.atStore({ event: 'buy', token: sale.token, expires_in_seconds: -60 });
  await buy(4, 'stripe', 'validated', lapse(gateway.adapty));
  // Apps submit a lapsed subscription again at every start, and the store may refuse an old token.
  const resent = await buy(12, 'play_store', 'validated', lapse(gateway.botsi));
  for (const sale of resent) sale.fail({ status: 400 });
  for (const _start of [1, 2]) await expectStatus(400, Promise.all(resent.map((sale) => sale.send())));

  for (const { user } of paddle.slice(0, 4)) {
    await expectStatus(204, [await gateway.asUser(user, 'DELETE', `${A}/profile/`)]);
    expect((await gateway.access(user)).body.data.active).toBe(false);
  }
}

/** Submits one purchase while `during` has something broken, and checks that it was turned away. */
async function loseOne(store, during, { status = 503, key } = {}) {
  const sale = await gateway.sale(store);
  await during(async () => expectStatus(status, [await sale.send({ key })]), validationOf[store]);
  expect(await gateway.purchasesOf(sale.user)).toEqual([]);
}

/** The ways in which a submission goes unrecorded, each of which is played for every store. */
const losses = {
  'cannot write': (store) =>
    loseOne(store, (play, name) =>
      whileRefused(({ caller, operation }) => caller === name && operation === 'PutItem', play),
    ),
  'cannot start': (store) => loseOne(store, (play, name) => whileInvocationsFail(name, play, {})),
  'cannot read its keys': (store) =>
    loseOne(store, (play) => whileRefused(({ service }) => service === 'secretsmanager', play)),
  'times out': (store) =>
    loseOne(store, async (play, name) => {
      gateway.aws.iam.interceptor = ({ caller, service }, proceed) =>
        caller === name && service === 'dynamodb' ? new Promise(() => undefined) : proceed();
      await play();
    }),
  'gets a viewer key': (store) => loseOne(store, (play) => play(), { status: 403, key: gateway.keys.viewer }),
};
const lossScenes = STORES.flatMap((store) =>
  Object.entries(losses).map(([how, play]) => ({ name: `${validationOf[store]} ${how}`, store, play })),
);

/** In the order in which they are played. `minutesAgo` says when a story happened, if not just now. */
const stories = {
  'Paddle is down': { pages: ['store-down-paddle'], play: () => outage('paddle', { status: 500 }) },
  'Stripe is down': { pages: ['store-down-stripe'], play: () => outage('stripe', { status: 503 }) },
  'Botsi refuses our key': { pages: ['provider-key-refused-botsi'], play: () => outage('app_store', { status: 401 }) },
  'Adapty refuses our key at an access check': {
    pages: ['provider-key-refused-adapty'],
    play() {
      const user = unique('user');
      gateway.adapty.fail({ status: 401, match: user });
      return gateway.access(user);
    },
  },
  'a backend sends one purchase with a removed key': {
    pages: ['backend-key-refused'],
    async play() {
      const [old, current] = [generatedKey(), gateway.keys.backend];
      for (const [keys, status] of [
        [{ old, current }, 200],
        [{ current }, 401],
      ]) {
        gateway.setSecret('backend', JSON.stringify(keys));
        await gateway.advance(5 * MINUTE);
        await expectStatus(status, [await sendWithKey(old)]);
      }
    },
  },
  "Adapty's webhooks have a removed key": {
    pages: ['webhook-key-refused'],
    play(key = generatedKey()) {
      return times(2, () => gateway.request('POST', '/v1/webhooks/adapty', { key, body: {} }));
    },
  },
  // These stories use the loss that is no 5xx. The others would keep api-errors on while its own story is played.
  ...Object.fromEntries(
    STORES.map((store) => [
      `one ${store} purchase is not recorded`,
      {
        pages: [`purchase-not-recorded-${store}`],
        play: () => losses['gets a viewer key'](store),
      },
    ]),
  ),
  'API Gateway throttles a purchase': {
    pages: ['validations-throttled'],
    play: () => throttleAtApiGateway(validationFor('app_store').path),
  },
  'API Gateway throttles access checks': {
    pages: ['other-requests-throttled'],
    play: () => times(5, () => throttleAtApiGateway('/v1/users/{customer_user_id}/access')),
  },
  'a function crashes': {
    pages: ['api-errors'],
    play: () => whileInvocationsFail('check-access', () => times(5, () => gateway.access('user')), {}),
  },
  'many Stripe purchases are rejected': {
    pages: ['many-rejections-stripe'],
    play: () => buy(10, 'stripe', 'rejected', (sale) => sale.fail({ status: 400 })),
  },
  'many App Store purchases are rejected': {
    pages: ['many-rejections-app_store'],
    play: () => buy(10, 'app_store', 'rejected', (sale) => sale.fail({ status: 400 })),
  },
  'a Stripe price is not mapped in Adapty': {
    pages: ['subscriptions-without-a-level-stripe'],
    play: () => buy(3, 'stripe', 'validated', answered({ data: null })),
  },
  'a Google Play product gives no level': {
    pages: ['subscriptions-without-a-level-play_store'],
    play: () =>
      buy(3, 'play_store', 'validated', (sale) => {
        sale.body.productId = 'new_plan';
        answered({ ok: true, data: { profileId: unique('profile'), accessLevels: {} } })(sale);
      }),
  },
  "the gateway has another app's Adapty key": {
    pages: ['users-do-not-exist-adapty'],
    async play() {
      for (const { user } of await buy(3, 'paddle', 'validated')) {
        gateway.adapty.fail({ code: 'profile_does_not_exist', match: user });
        await gateway.access(user, 'premium', NO_CACHE);
      }
    },
  },
  "the gateway has another app's Botsi key": {
    pages: ['users-do-not-exist-botsi'],
    async play() {
      for (const sale of await buy(3, 'play_store', 'validated')) {
        sale.fail({ status: 404 });
        await gateway.access(sale.user, 'premium', NO_CACHE);
      }
    },
  },
  'the backend sends something else as signedTransaction': {
    pages: ['signed-transactions-ignored'],
    play: () => buy(3, 'app_store', 'validated', (sale) => Object.assign(sale.body, { signedTransaction: 'receipt' })),
  },
  'notifications have a bad signature': {
    pages: ['notifications-with-a-bad-signature'],
    play: () =>
      expectStatus(
        400,
        times(3, () => notifyAsApple('not.a.signature')),
      ),
  },
  'appStore names another app than the notifications': {
    pages: ['notifications-not-stored'],
    async play() {
      const data = { bundleId: 'com.example.other' };
      const signed = await gateway.signAsApple({ notificationType: 'TEST', signedDate: gateway.now(), data });
      await expectStatus(
        503,
        times(3, () => notifyAsApple(signed)),
      );
    },
  },
  ...Object.fromEntries(
    ['app_store', 'play_store'].map((store) => [
      `${store} is down`,
      { pages: [`store-down-${store}`], play: () => outage(store, { status: 500 }) },
    ]),
  ),
  ...Object.fromEntries(
    ['paddle', 'play_store'].map((store) => [
      `many ${store} purchases are rejected`,
      {
        pages: [`many-rejections-${store}`],
        play: () => buy(10, store, 'rejected', (sale) => sale.fail({ status: 400 })),
      },
    ]),
  ),
  'a Paddle price is not mapped in Adapty': {
    pages: ['subscriptions-without-a-level-paddle'],
    play: () => buy(3, 'paddle', 'validated', (sale) => answered(adaptyProfile(sale.user, []))(sale)),
  },
  'an App Store renewal gives no level': {
    pages: ['subscriptions-without-a-level-app_store'],
    play: () =>
      buy(3, 'app_store', 'validated', (sale) => {
        Object.assign(sale.body, { productId: 'new_plan', originalTransactionId: unique('original') });
        answered({ ok: true, data: { accessLevels: {} } })(sale);
      }),
  },
  'one customer buys a product that botsi.products lacks': {
    pages: ['unmapped-product'],
    play: () => buy(1, 'app_store', 'validated', (sale) => Object.assign(sale.body, { productId: 'new_plan' })),
  },
  "only Adapty's profile reads fail": {
    pages: ['many-answers-unknown-or-stale'],
    async play() {
      const [{ user }] = await buy(1, 'paddle', 'validated');
      gateway.adapty.fail({ status: 500, match: 'GET' });
      expect((await gateway.access(user, 'premium', NO_CACHE)).body.data.stale).toBe(true);
      await expectStatus(
        503,
        times(100, () => gateway.access(unique('user'))),
      );
      await checkMany(Array.from({ length: 100 }, () => unique('user')));
    },
  },
  'the access worker does not run': {
    pages: ['access-events-late'],
    play: () => whileInvocationsFail('follow-access', () => giveAccess().then(() => gateway.advance(16 * MINUTE)), {}),
  },
  ...Object.fromEntries(
    WORKERS.map((worker) => [
      `${worker} crashes`,
      { pages: [`background-errors-${worker}`], play: () => measureFunction(worker, 'Errors', 3) },
    ]),
  ),
  ...Object.fromEntries(
    Object.entries({ Events: 'purchase-events', AccessEvents: 'access-events' }).map(([topic, part]) => [
      `the topic of ${part} cannot deliver`,
      {
        pages: [`topic-cannot-deliver-${part}`],
        play: () => measureResource('SNS', topic, 'NumberOfNotificationsFailed', 1),
      },
    ]),
  ),
  'the dead-letter queue is not emptied': {
    pages: ['dead-letter-queue-not-draining'],
    minutesAgo: [0, 5, 10],
    play() {
      measureResource('SQS', 'DeadLetterQueue', 'ApproximateNumberOfMessagesVisible', 1);
      measureResource('SQS', 'DeadLetterQueue', 'ApproximateNumberOfMessagesNotVisible', 0);
    },
  },
  'the endpoint refuses an event': {
    pages: ['events-not-delivered'],
    async play() {
      receiver.misbehave = (_, response) => response.writeHead(500).end();
      await giveAccess();
      await gateway.advance(25 * MINUTE);
      receiver.misbehave = undefined;
    },
  },
  'an event is dead-lettered': {
    pages: ['dead-lettered-events'],
    play: () => measureResource('SQS', 'DeadEventsQueue', 'ApproximateNumberOfMessagesVisible', 1),
  },
  'Secrets Manager is failing': {
    pages: ['stale-secrets'],
    minutesAgo: [0, 5],
    async play() {
      await gateway.operate('GET', '/v1/status');
      const end = gateway.refuse(({ service }) => service.includes('secrets'));
      // A key that it does not know makes a function read its secrets again.
      await expectStatus(503, [await gateway.request('GET', '/v1/status', { key: 'unknown' })]);
      end();
    },
  },
};

/** Recordings that the tests below put together in their own ways. */
const scenes = {
  async "one payer's profile cannot be read"() {
    const [{ user }] = await buy(1, 'paddle', 'validated');
    gateway.adapty.fail({ status: 500, match: user });
    await gateway.advance(2 * MINUTE);
    await gateway.operate('PUT', `/v1/users/${user}/temporary-access/other`, { expires_at: gateway.in(MINUTE) });
    await gateway.advance(40 * MINUTE);
  },
  'a sweep': sweep,
  'ordinary traffic': ordinaryTraffic,
  ...Object.fromEntries(Object.entries(stories).map(([name, { play }]) => [name, play])),
  ...Object.fromEntries(lossScenes.map(({ name, store, play }) => [name, () => play(store)])),
  'a key of its own making': () => times(2, () => sendWithKey('a-key-of-our-own-making')),
  'an unset key': () => sendWithKey('undefined'),
  'only access checks': (key = generatedKey()) => times(2, () => gateway.request('GET', '/v1/users/u/access', { key })),
  'Lambda throttles a purchase': () => whileInvocationsFail('validate-paddle', sendWithKey, { isThrottled: true }),
  'the table fails': async () => {
    const [{ id }] = await buy(1, 'paddle', 'validated');
    const end = gateway.refuse(({ caller, service }) => caller === 'get-purchase' && service === 'dynamodb');
    await expectStatus(
      503,
      times(5, () => gateway.request('GET', `/v1/purchases/${id}`)),
    );
    end();
  },
  'the access worker is denied its table': () =>
    whileRefused(
      ({ caller }) => caller === 'follow-access',
      () => giveAccess().then(() => gateway.advance(3 * MINUTE)),
    ),
  'SNS refuses events': () =>
    whileRefused(
      ({ operation }) => operation === 'Publish',
      () => giveAccess().then(() => gateway.advance(0)),
    ),
  'the sweep cannot queue a purchase': async () => {
    await stick();
    await whileRefused(
      ({ caller, operation }) => caller === 'sweep' && operation === 'PutItem',
      () => gateway.local.lambda('sweep').invoke({ all: true }),
    );
  },
  'nothing delivers events': () => measureResource('SQS', 'DeliveryQueue', 'ApproximateAgeOfOldestMessage', 900),
  'doctor --deep runs': async () => expect((await deepDoctor(gateway)).failures).toEqual([]),
  'a wrong Paddle key': () => buy(3, 'paddle', 'rejected', badPaddleToken),
};

/** These follow each other on one gateway. A purchase counts as overdue once it is half an hour old. */
const stuckScenes = {
  'one is stuck': stick,
  'an hour passes': () => gateway.advance(HOUR),
  'it is retried': () => gateway.advance(12 * MINUTE).then(sweep),
  'another is stuck': () => stick().then(() => gateway.advance(31 * MINUTE).then(sweep)),
  'one is dead-lettered': async () => gateway.runOutOfAttempts((await stick()).id).then(sweep),
  'it stays so': sweep,
  'another is dead-lettered': async () => gateway.runOutOfAttempts((await stick()).id).then(sweep),
};

/** By scene: all that was measured during it. */
const recorded = {};
let alarms = [];

async function record(name, play) {
  const linesBefore = gateway.metrics().length;
  await play();
  await gateway.advance(0);
  recorded[name] = [...gateway.metrics().slice(linesBefore).flatMap(embeddedData), ...awsData.splice(0)];
}

beforeAll(async () => {
  alarms = alarmsOf(gateway.local.template);
  const request = gateway.request.bind(gateway);
  const logging = vi.spyOn(gateway, 'request').mockImplementation(async (method, path, options) => {
    const answer = await request(method, path, options);
    logAccess(path, answer);
    if (path.includes('/access/')) measureFunction('check-access', 'Invocations');
    return answer;
  });
  for (const [name, play] of Object.entries(scenes)) await record(name, play).then(() => gateway.reset());
  for (const [name, play] of Object.entries(stuckScenes)) await record(name, play);
  logging.mockRestore();
});

function recording(name, moments = stories[name]?.minutesAgo ?? [0]) {
  return moments.flatMap((minutesAgo) => recorded[name].map((datum) => ({ ...datum, minutesAgo })));
}

const everyMinuteFor = (length) => Array.from({ length }, (_, minutesAgo) => minutesAgo);
const named = (...ids) => ids.toSorted();

const fired = new Set();

function alarmsOver(data) {
  const names = named(...alarms.filter(({ isOn }) => isOn(data)).map(({ name }) => name));
  for (const name of names) fired.add(name);
  return names;
}

/** The alarms that are on after these recordings, with the sweep running. */
const alarmsOn = (...recordings) => alarmsOver([recording('a sweep', everyMinuteFor(5)), ...recordings].flat());

test.each([1, 180])('ordinary traffic for %i minutes pages nobody', (minutes) => {
  expect(alarmsOn(recording('ordinary traffic', everyMinuteFor(minutes)))).toEqual([]);
});

test.each(Object.keys(stories))('%s: that pages, and nothing else does', (name) => {
  expect(alarmsOn(recording('ordinary traffic'), recording(name))).toEqual(named(...stories[name].pages));
});

test.each(Object.keys(stories))('%s: that pages while every other story is in alarm', (name) => {
  const others = [...Object.keys(stories).filter((other) => other !== name), 'it is retried', 'it stays so'];
  const background = others.map((other) => recording(other));
  const before = alarmsOn(...background);
  expect(before.length).toBeGreaterThanOrEqual(others.length);
  const paged = alarmsOn(...background, recording(name)).filter((alarm) => !before.includes(alarm));
  expect(paged).toEqual(expect.arrayContaining(named(...stories[name].pages)));
});

test.each([
  ['a key of its own making', ['backend-key-refused']],
  ['an unset key', ['backend-key-refused']],
  ['only access checks', ['backend-key-refused']],
  ['Lambda throttles a purchase', ['validations-throttled', 'purchase-not-recorded-paddle']],
  ...lossScenes.map(({ name, store }) => [name, [`purchase-not-recorded-${store}`]]),
  ['the table fails', ['api-errors']],
  ['the access worker is denied its table', ['background-errors-follow-access']],
  ["one payer's profile cannot be read", ['access-events-late']],
  ['nothing delivers events', ['events-not-delivered']],
  ['doctor --deep runs', []],
  ['a wrong Paddle key', ['suspect-rejections']],
  ['many Stripe purchases are rejected', ['many-rejections-stripe', 'high-share-of-refusals']],
])('on a quiet gateway, %s pages %s', (name, pages) => {
  expect(alarmsOn(recording(name))).toEqual(named(...pages));
});

test.each([
  ['SNS refuses events', 'events-not-published'],
  ['the sweep cannot queue a purchase', 'sweep-failures'],
])('when %s for ten minutes, that pages as %s', (name, page) => {
  expect(alarmsOn(recording(name))).not.toContain(page);
  expect(alarmsOn(recording(name, everyMinuteFor(10)))).toContain(page);
});

test('a stuck purchase holds on only the alarm that is about it, and the next one still pages', () => {
  expect(alarmsOn(recording('one is stuck'))).toContain(...named('configuration-faults'));
  const stuck = recording('it is retried', everyMinuteFor(180));
  expect(alarmsOn(stuck)).toEqual(named('oldest-pending-purchase'));
  expect(alarmsOn(stuck, recording('another is stuck'))).toEqual(
    named('oldest-pending-purchase', 'more-overdue-purchases', 'configuration-faults'),
  );
});

test('a dead-lettered purchase pages once, and so does the next', () => {
  const pages = (...names) =>
    alarmsOn(...names.map((name) => recording(name))).filter((alarm) => alarm.includes('dead-lettered'));
  expect(pages('one is dead-lettered')).toEqual(named('dead-lettered-purchases'));
  expect(pages('it stays so')).toEqual(named('dead-lettered-purchases'));
  expect(pages('it stays so', 'another is dead-lettered')).toEqual(
    named('dead-lettered-purchases', 'more-dead-lettered-purchases'),
  );
});

test('silence pages only as a stopped sweep', () => {
  expect(alarmsOver([])).toEqual(['sweep-stopped']);
});

test("every metric of the gateway's that an alarm reads has been emitted, with the same dimensions", () => {
  const data = Object.keys(recorded).flatMap((name) => recording(name));
  const alarmMetrics = alarms
    .flatMap(({ metrics }) => metrics)
    .filter(({ Namespace }) => !Namespace.startsWith('AWS/'));
  const emitted = alarmMetrics.filter((metric) => data.some((datum) => isOf(metric, datum)));
  const unseen = alarmMetrics.filter(({ MetricName }) => !emitted.some((each) => each.MetricName === MetricName));
  expect(unseen).toEqual([]);
});

test('every alarm has fired in a test above', () => {
  expect(alarms.map(({ name }) => name).filter((name) => !fired.has(name))).toEqual([]);
});
