import { type DynamoDBClient, PutItemCommand, paginateScan } from '@aws-sdk/client-dynamodb';

/**
 * A lease reserves a purchase for the function that is validating it. No function outlives a local run, so a new run
 * ends the leases that the last one left instead of waiting for them to expire.
 */
export async function endLeases(client: DynamoDBClient, TableName: string): Promise<void> {
  const leased = {
    TableName,
    FilterExpression: 'attribute_exists(#lease.holder)',
    ExpressionAttributeNames: { '#lease': 'lease' },
  };
  for await (const { Items = [] } of paginateScan({ client }, leased)) {
    for (const item of Items)
      await client.send(new PutItemCommand({ TableName, Item: { ...item, lease: { NULL: true } } }));
  }
}
