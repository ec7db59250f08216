import { readFileSync } from 'node:fs';
import { unmarshall } from '@aws-sdk/util-dynamodb';
import { expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';

// Otherwise the file's old purchases would expire as soon as they are written again.
const gateway = useGateway({ retentionDays: 36_500 });

// The file holds real items of format 1. Never rewrite it: a change that fails this test needs a migration.
test('items and messages of format 1 open whole', async () => {
  const lines = readFileSync(new URL('./format-1.jsonl', import.meta.url), 'utf8')
    .trim()
    .split('\n');
  for (const line of lines) await gateway.put(unmarshall(JSON.parse(line)));

  const [pending, google, paddle] = await gateway.purchasesOf('user-123');
  expect(pending).toMatchObject({ store: 'stripe', status: 'pending', attempt_count: 1, last_error: { status: 500 } });
  expect([google.status, paddle.status]).toEqual(['validated', 'validated']);
  expect((await gateway.access('user-123')).body.data).toMatchObject({ reason: 'lifetime', environment: 'Sandbox' });
  expect((await (await gateway.sale('paddle', { token: 'txn_validated' })).send()).status).toBe(409);

  const replayed = await gateway.operate('POST', `/v1/purchases/${paddle.id}/replay`);
  expect([replayed.status, replayed.body.error_code]).toEqual([409, 'wrong_status']);

  for (const { id } of [pending, paddle]) {
    const MessageBody = `{"formatVersion":1,"id":"${id}","generation":1}`;
    await gateway.sqs.sendMessage({ QueueUrl: gateway.QueueUrl, MessageBody });
  }
  await gateway.until(pending.id, 'validated');
  expect(gateway.adapty.ledger.values()).toEqual([{ store: 'stripe', user: 'user-123', token: 'sub_pending' }]);
  expect(gateway.events(paddle.id)[0].purchase).toEqual(await gateway.purchase(paddle.id));
  expect((await gateway.operate('POST', '/v1/purchases/search', { token: 'txn_validated' })).body.data).toContainEqual(
    paddle,
  );
});
