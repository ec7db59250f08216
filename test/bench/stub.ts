// Canned answers for AWS and Adapty over HTTPS, so that what is timed is the function and not a local database.
import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { listenOnLoopback } from '../../local/http.ts';
import { holding } from '../../local/simulated/adapty/profiles.ts';
import { userPartition } from '../../shared/aws/table/layout.ts';
import { secretVariables } from '../../shared/aws/variable-names.ts';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { validationFor } from '../support/requests.ts';

const subscription = holding('paddle', 'premium_monthly', 'txn', Date.now() + 86_400_000, Date.now());
const profile = {
  data: {
    profile_id: crypto.randomUUID(),
    access_levels: [{ ...subscription, access_level_id: 'premium' }],
    subscriptions: [{ ...subscription, environment: 'Production' }],
  },
};

/** The value that an UpdateItem request gives an attribute, if it sets it. */
function valueSetFor(
  attribute,
  { UpdateExpression, ExpressionAttributeNames: names, ExpressionAttributeValues: values },
) {
  const assignments = [...UpdateExpression.matchAll(/(\S+) = (:\w+)/g)];
  return values[assignments.find(([, name]) => (names[name] ?? name) === attribute)?.[2]];
}

/**
 * Every snapshot is fresh. A user who has none of their own gets the visitor's, and a write gives back a new payer's.
 */
function awsAnswer(snapshots, operation, input) {
  const of = (user) => snapshots.get(userPartition(userKeyOf(user)));
  const fresh = (item) => ({ ...item, adaptyAsOf: { N: `${Date.now()}` } });
  const read = (key) => fresh({ ...(snapshots.get(key.pk.S) ?? of('visitor')), ...key });
  if (operation === 'GetSecretValue') return { SecretString: '{"bench": "key"}' };
  if (operation === 'SendMessage') return { MD5OfMessageBody: hash('md5', input.MessageBody) };
  if (operation === 'UpdateItem')
    return {
      Attributes: {
        ...fresh(of('payer')),
        adaptyEarlierLevels: { L: [] },
        lookMark: valueSetFor('lookMark', input),
      },
    };
  if (operation === 'BatchGetItem') return { Responses: { table: input.RequestItems.table.Keys.map(read) } };
  return operation === 'GetItem' && input.Key.sk.S === 'access' ? { Item: read(input.Key) } : {};
}

function event(resource, rest, moreHeaders = {}) {
  const headers = {
    Authorization: 'Api-Key key',
    'Content-Type': 'application/json',
    Accept: '*/*',
    Host: 'gateway',
    'User-Agent': 'bench',
    ...moreHeaders,
  };
  return { resource, headers, requestContext: { path: `/prod${resource}` }, ...rest };
}

const encoded = (body) => ({ body: Buffer.from(JSON.stringify(body)).toString('base64'), isBase64Encoded: true });
const { path, body } = validationFor('paddle', 'payer', 'txn_01example');

export const MAX_AGE = { 'Cache-Control': 'max-age=3600' };

export const validation = { name: 'validate-paddle', event: event(path, encoded(body)) };

export const checkOf = (user, headers = {}) => ({
  name: 'check-access',
  event: event(
    '/v1/users/{customer_user_id}/access/{access_level_id}',
    { pathParameters: { customer_user_id: user, access_level_id: 'premium' } },
    headers,
  ),
  expected: `"active":${user === 'payer'}`,
});

export const batchOf = (users) => ({
  name: 'check-access-batch',
  event: event('/v1/access-checks', encoded({ customer_user_ids: users, access_level_id: 'premium' }), MAX_AGE),
  expected: '"active":false',
});

/** Invokes an instance, and refuses to time anything but a success. */
export async function succeed(instance, { name, event, expected = '' }) {
  const sample = await instance.invoke(event);
  const { statusCode, body } = sample.result;
  if (statusCode !== 200 || !body.includes(expected)) throw new Error(`${name} answered ${statusCode} ${body}`);
  return sample;
}

export async function startStub(directory, snapshots) {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(directory, name));
  const subject = ['-subj', '/CN=bench', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject], {
    stdio: 'ignore',
  });

  const stub = { awsDelayMs: 0, providerDelayMs: 0, awsCalls: [], providerCalls: 0 };
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, async (request, response) => {
    const startedAt = performance.now();
    const input = JSON.parse(await text(request));
    const operation = request.headers['x-amz-target']?.split('.')[1];
    const delayMs = operation ? stub.awsDelayMs : stub.providerDelayMs;
    if (delayMs > 0) await sleep(delayMs);
    if (operation) stub.awsCalls.push({ operation, startedAt, endedAt: performance.now() });
    else stub.providerCalls++;
    response.end(JSON.stringify(operation ? awsAnswer(snapshots, operation, input) : profile));
  });
  const listening = await listenOnLoopback(server);
  const url = listening.url.replace('http:', 'https:');

  const env = {
    ...Object.fromEntries(Object.values(secretVariables).map((name) => [name, name])),
    SETTINGS: JSON.stringify({ adapty: { baseUrl: url }, botsi: { baseUrl: url } }),
    TABLE_NAME: 'table',
    QUEUE_URL: `${url}/000000000000/queue`,
    ACCESS_QUEUE_URL: `${url}/000000000000/access`,
    AWS_ENDPOINT_URL: url,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'dummy',
    AWS_SECRET_ACCESS_KEY: 'dummy',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    NODE_EXTRA_CA_CERTS: cert,
  };
  return Object.assign(stub, { env, stop: listening.stop });
}
