// Fills the table with copies of a real purchase record, which is far quicker than sending each purchase.
import { convertToAttr, unmarshall } from '@aws-sdk/util-dynamodb';
import pLimit from 'p-limit';
import { userPartition } from '../../shared/aws/table/layout.ts';
import { indexKeysOf } from '../../shared/aws/table/purchases/index-keys.ts';
import { tokenKeyInId, userKeyInId } from '../../shared/contract/purchase-id.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { paddleSale } from './support.ts';

const BATCH = 25;

export const MODEL_SALE = paddleSale('model');

export async function modelRecord({ dynamoDb, TableName }) {
  const { id } = readSubmission.paddle(MODEL_SALE);
  const Key = { pk: { S: userPartition(userKeyInId(id)) }, sk: { S: `purchase#${tokenKeyInId(id)}` } };
  return unmarshall((await dynamoDb.getItem({ TableName, Key })).Item);
}

function copyOf(model, index, changes) {
  const sale = paddleSale(`${index}-`);
  const { id } = readSubmission.paddle(sale);
  const text = JSON.stringify({ ...model, dueShard: undefined, dueSort: undefined })
    .replaceAll(MODEL_SALE.customer_user_id, sale.customer_user_id)
    .replaceAll(MODEL_SALE.paddle_token, sale.paddle_token);
  const record = { ...JSON.parse(text), id, openedAt: model.openedAt - index, ...changes };
  return convertToAttr({
    ...record,
    pk: userPartition(userKeyInId(id)),
    sk: `purchase#${tokenKeyInId(id)}`,
    ...indexKeysOf(record),
  }).M;
}

/** Each copy has a user and a token of its own. */
export async function storeCopies({ dynamoDb, TableName }, model, { from, to, changesTo = (_index) => ({}) }) {
  const starts = Array.from({ length: Math.ceil((to - from) / BATCH) }, (_, batch) => from + batch * BATCH);
  await pLimit(4).map(starts, (start) => {
    const writes = Array.from({ length: Math.min(BATCH, to - start) }, (_, offset) => ({
      PutRequest: { Item: copyOf(model, start + offset, changesTo(start + offset)) },
    }));
    return dynamoDb.batchWriteItem({ RequestItems: { [TableName]: writes } });
  });
}
