import { beforeAll, describe, expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { A, B, unique, validationFor } from '../support/requests.ts';

const gateway = useGateway({}, { keepsState: true });
const { path: PADDLE } = validationFor('paddle');
const { path: STRIPE } = validationFor('stripe');
const { path: APPLE } = validationFor('app_store');
const { path: GOOGLE } = validationFor('play_store');

describe("the providers' sample requests work with only the host and key changed", () => {
  test('Paddle', async () => {
    const body = { customer_user_id: '<YOUR_CUSTOMER_USER_ID>', paddle_token: 'live_7d279f61a3339fed520f7cd8c08' };
    expect(await gateway.request('POST', PADDLE, { body })).toMatchObject({
      status: 200,
      body: { purchase: { token_hint: '…8c08' } },
    });
  });

  test('Stripe, which has no data wrapper', async () => {
    const attributes = { customer_user_id: '<YOUR_CUSTOMER_USER_ID>', stripe_token: '<YOUR_STRIPE_TOKEN>' };
    const headers = { 'Content-Type': 'application/vnd.api+json' };
    const answer = await gateway.request('POST', STRIPE, {
      headers,
      body: { type: 'stripe_receipt_validation_result', attributes },
    });
    expect(answer).toMatchObject({ status: 200, body: { data: null } });
  });

  test.each([
    ['no wrapper at all', (attributes) => attributes],
    ['data but no attributes', (attributes) => ({ data: attributes })],
    ['a type beside the fields', (attributes) => ({ type: 'stripe_receipt_validation_result', ...attributes })],
  ])('Stripe, with %s', async (_, flatten) => {
    const sale = await gateway.sale('stripe');
    expect((await sale.send({ body: flatten(sale.body.data.attributes) })).status).toBe(200);
    expect(JSON.parse(sale.calls()[0].text)).toEqual(sale.body);
  });

  test('Apple, which names a profile and sends a bare key', async () => {
    const profileId = '0072102a-c00c-4ea5-9271-1b6e975f2d63';
    const ids = { transactionId: '2000000123456789', originalTransactionId: '2000000123456789' };
    const body = {
      profileId,
      productId: 'premium_monthly',
      ...ids,
      paywallId: 42,
      isExperiment: true,
      aiPricingModelId: 32,
      environment: 'production',
    };
    const answer = await gateway.request('POST', APPLE, { body, headers: { Authorization: gateway.keys.backend } });
    expect(answer.body).toMatchObject({
      ok: true,
      data: { paid: true },
      purchase: { profile_id: profileId, customer_user_id: null },
    });
  });
});

describe('input as people send it is the same purchase as clean input', () => {
  const json = JSON.stringify;
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const typed = (type, body) => ({ headers: { 'Content-Type': type }, body });

  test.each([
    ['a byte-order mark', (body) => ({ body: `\uFEFF${json(body)}` })],
    ['UTF-16 with its mark', (body) => ({ body: utf16(`\uFEFF${json(body)}`) })],
    ['big-endian UTF-16 with no mark', (body) => ({ body: utf16(json(body)).swap16() })],
    [
      'a declared Latin-1',
      (body) => typed('application/json; charset="ISO-8859-1"', Buffer.from(json(body), 'latin1')),
    ],
    ['a +json type with a charset', (body) => typed('application/vnd.acme+json; charset=UTF-8', body)],
    ["curl's default type", (body) => typed('application/x-www-form-urlencoded', body)],
    ['CRLF and indentation', (body) => ({ body: json(body, null, 2).replaceAll('\n', '\r\n') })],
    [
      'spaces around the ids',
      (body) => ({
        body: { customer_user_id: ` ${body.customer_user_id} `, paddle_token: `\t${body.paddle_token}\n` },
      }),
    ],
  ])('%s', async (_, vary) => {
    const sale = await gateway.sale('paddle', { user: unique('Zoë ') });
    const varied = await sale.send(vary(sale.body));

    expect(varied.status).toBe(200);
    expect(JSON.parse(sale.calls()[0].text)).toEqual(sale.body);
    expect((await sale.send()).body.purchase.id).toBe(varied.body.purchase.id);
  });

  test('every path works with and without its trailing slash, and Location keeps the stage', async () => {
    const [paddle, apple] = [await gateway.sale(), await gateway.sale('app_store')];
    const staged = await gateway.request('POST', `/local${PADDLE.slice(0, -1)}`, { body: paddle.body });

    expect(staged.headers.get('location')).toBe(`/local/v1/purchases/${staged.body.purchase.id}`);
    expect((await gateway.request('POST', `${APPLE}/`, { body: apple.body })).status).toBe(200);
  });

  test.each(['app_store', 'play_store'])(
    "for %s, StoreKit's spelling of the environment works, and empty options are left out",
    async (store) => {
      const sale = await gateway.sale(store);
      const { status } = await sale.send({
        body: { ...sale.body, environment: 'Sandbox ', aiPricingModelId: null, placementId: '', future: null },
      });

      expect(status).toBe(200);
      expect(JSON.parse(sale.calls()[0].text)).toEqual({ ...sale.body, environment: 'sandbox', future: null });
    },
  );

  test('ids sent as numbers keep every digit; other numbers and unknown fields go on as written', async () => {
    await gateway.sale('app_store', { user: '12345678901234567890' });
    const rest = '"price":10.0,"future":{"big":9007199254740993,"tiny":1e-7}';
    const body = `{"customerUserId":12345678901234567890,"profileId":null,"productId":"p","transactionId":9007199254740993,"originalTransactionId":7,${rest}}`;

    expect((await gateway.request('POST', APPLE, { body })).status).toBe(200);
    expect(gateway.botsi.calls.at(-1).text).toBe(
      `{"customerUserId":"12345678901234567890","productId":"p","transactionId":"9007199254740993","originalTransactionId":"7",${rest}}`,
    );
  });
});

describe('bad input gets an error that names the cause, and reaches no provider', () => {
  const good = { customer_user_id: 'u', paddle_token: 'txn_1' };
  // The purchases above leave provider calls queued, which must not be counted here.
  beforeAll(() => gateway.catchUp());

  test.each([
    [PADDLE, { customer_user_id: 'u' }, 400, 'paddle_token is required'],
    [PADDLE, { ...good, paddle_token: '  ' }, 400, 'paddle_token must not be empty'],
    [PADDLE, { ...good, paddle_token: ['txn_1'] }, 400, 'paddle_token must be a string'],
    [PADDLE, { ...good, customer_user_id: 'u'.repeat(257) }, 400, 'customer_user_id must be at most 256'],
    [PADDLE, { ...good, customer_user_id: 'a\r\nb' }, 400, 'customer_user_id must not contain control'],
    [PADDLE, { ...good, customer_user_id: 'a\ud800' }, 400, 'customer_user_id must not contain control'],
    [PADDLE, '{"customer_user_id": 2.0E+15, "paddle_token": "t"}', 400, 'whole number written out in digits'],
    [PADDLE, '{"paddle_token": "txn_secret",}', 400, 'not valid JSON (line 1 column 31)'],
    [PADDLE, '', 400, 'the body is empty'],
    [PADDLE, '[]', 400, 'must be a JSON object'],
    [PADDLE, '1.0', 400, 'is required'],
    [PADDLE, Buffer.from('{"customer_user_id": "Zoë"}', 'latin1'), 400, 'cannot be read as UTF-8'],
    [PADDLE, `{"a":${'['.repeat(32)}${']'.repeat(32)}}`, 400, 'more than 32 levels'],
    [PADDLE, { ...good, note: 'é'.repeat(33_000) }, 413, 'at most 64 KB'],
    [
      STRIPE,
      { data: { attributes: { customer_user_id: 'u', stripe_token: null } } },
      400,
      '"pointer":"/data/attributes/stripe_token"',
    ],
    [
      APPLE,
      { productId: 'p', transactionId: '1', originalTransactionId: '1' },
      400,
      '"error":"customerUserId or profileId is required"',
    ],
    [APPLE, { customerUserId: 'u', productId: 'p', transactionId: '1' }, 400, 'originalTransactionId is required'],
    [GOOGLE, { customerUserId: 'u', purchaseToken: 't' }, 400, 'token is required'],
    [`${B}/events`, { eventType: 'paywall_shown' }, 400, 'a JSON array'],
    [`${B}/paywalls`, { customerUserId: 'u' }, 400, 'placementId is required'],
    [`${B}/profiles`, {}, 400, 'country is required'],
    [`${B}/profiles/custom-attributes`, { custom: {} }, 400, 'customerUserId or profileId is required'],
    [`${A}/vc/transactions/`, '[]', 400, 'must be a JSON object'],
    ...[{ duration_days: 30 }, { duration_days: 0, expires_at: null }, { is_lifetime: false }].map((term) => [
      `${A}/purchase/profile/grant/access-level/`,
      { access_level_id: 'premium', ...term },
      400,
      'the grant would be for life: send expires_at',
    ]),
    [`${A}/profile/`, { custom_attributes: [{ key: 'k' }] }, 400, 'custom_attributes.0.value is required'],
    [`${A}/purchase/profile/grant/access-level/`, {}, 400, 'access_level_id is required'],
    [
      `${A}/purchase/profile/grant/access-level/`,
      { access_level_id: 'premium', expires_at: '' },
      400,
      'expires_at must be a date',
    ],
    [`${A}/purchase/set/transaction/`, { purchase_type: 'gift' }, 400, 'purchase_type must be one of'],
  ])('%s: %#', async (path, body, status, cause) => {
    const callsBefore = gateway.adapty.calls.length + gateway.botsi.calls.length;
    const answer = await gateway.request('POST', path, { body, headers: { 'adapty-customer-user-id': 'u' } });

    expect(answer.text).toContain(cause);
    expect(answer.text).not.toContain('txn_secret');
    expect(answer.status).toBe(status);
    expect(gateway.adapty.calls.length + gateway.botsi.calls.length).toBe(callsBefore);
  });

  test('a body that would triple when it is stored as UTF-8 is too large', async () => {
    const body = Buffer.from(JSON.stringify({ ...good, note: '\x80'.repeat(60_000) }), 'latin1');
    const headers = { 'Content-Type': 'application/json; charset=windows-1252' };
    expect((await gateway.request('POST', PADDLE, { body, headers })).status).toBe(413);
  });

  test('the limits themselves are allowed', async () => {
    const sale = await gateway.sale('paddle', { user: 'u'.repeat(256) });
    const body = { ...sale.body, deep: JSON.parse('['.repeat(31) + ']'.repeat(31)), pad: '' };
    body.pad = '['.repeat(65_536 - JSON.stringify(body).length);
    expect((await sale.send({ body })).status).toBe(200);
  });

  test.each([
    [`${A}/profile/`, {}, 400, 'adapty-customer-user-id or adapty-profile-id is required'],
    [`${A}/profile/`, { 'Adapty-Profile-ID': 'nope' }, 400, '"profile_id","errors":["adapty-profile-id must be a UUID'],
    ['/v1/users/100%/access', {}, 400, 'customer_user_id must be percent-encoded'],
    ['/v1/users/a%0Ab/access', {}, 400, 'customer_user_id must not contain control'],
    ['/v1/purchases/nonsense', {}, 404, 'purchase_not_found'],
    ['/v1/purchases?limit=0', {}, 400, 'limit must be a whole number'],
    ['/v1/purchases?status=done', {}, 400, 'status must be one of'],
    ['/v1/purchases?cursor=abc', {}, 400, 'cursor must be a next_cursor'],
    ['/v1/purchases?user=ada', {}, 400, 'has user, but takes only'],
    ['/v2/nothing', {}, 404, 'route_not_found'],
  ])('GET %s %o', async (path, headers, status, cause) => {
    const answer = await gateway.request('GET', path, { headers, key: gateway.keys.operator });
    expect(answer.text).toContain(cause);
    expect(answer.status).toBe(status);
  });
});
