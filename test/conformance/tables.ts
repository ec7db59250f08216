// The real adapters over dynalite, and the simulation's in memory, behind one interface.
import { DynamoDB } from '@aws-sdk/client-dynamodb';
import dynalite from 'dynalite';
import { afterAll, beforeEach, vi } from 'vitest';
import { listenOnLoopback } from '../../infra/local/http.ts';
import { clientConfigFor } from '../../infra/running-gateway.ts';
import { indexes } from '../../shared/aws/table/layout.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { MemoryTable } from '../simulation/memory-table.ts';

/** Shorter than temporary access can last, which a snapshot must outlive all the same. */
const SETTINGS = { retentionDays: 10, access: { staleSeconds: 86_400 } };
export const settings = settingsSchema.parse(SETTINGS);
export const START = Date.UTC(2027, 0, 1);
const TableName = 'table';

const server = await listenOnLoopback(dynalite({ createTableMs: 0 }));
afterAll(() => server.stop());
const dynamoDb = new DynamoDB(clientConfigFor(server.url));

const keySchema = ({ partitionKey, sortKey }) => [
  { AttributeName: partitionKey, KeyType: 'HASH' },
  { AttributeName: sortKey, KeyType: 'RANGE' },
];
const allKeys = [{ partitionKey: 'pk', sortKey: 'sk' }, ...Object.values(indexes)].map(keySchema);
await dynamoDb.createTable({
  TableName,
  BillingMode: 'PAY_PER_REQUEST',
  KeySchema: allKeys[0],
  AttributeDefinitions: allKeys.flat().map(({ AttributeName }) => ({ AttributeName, AttributeType: 'S' })),
  GlobalSecondaryIndexes: Object.values(indexes).map((index) => ({
    IndexName: index.name,
    KeySchema: keySchema(index),
    Projection: { ProjectionType: 'KEYS_ONLY' },
  })),
});

// The adapters read these as they load.
vi.stubEnv('AWS_ENDPOINT_URL', server.url);
vi.stubEnv('TABLE_NAME', TableName);
vi.stubEnv('SETTINGS', JSON.stringify(SETTINGS));
const adapters = {
  records: (await import('../../shared/aws/table/purchase-records.ts')).records,
  claims: (await import('../../shared/aws/table/token-claims.ts')).claims,
  backlog: (await import('../../shared/aws/table/backlog.ts')).backlog,
  health: (await import('../../shared/aws/table/health-store.ts')).health,
  snapshots: (await import('../../shared/aws/table/snapshot-store.ts')).snapshots,
  dueUsers: (await import('../../shared/aws/table/due-users.ts')).dueUsers,
};

async function deleteItems(matches) {
  const { Items } = await dynamoDb.scan({ TableName });
  await Promise.all(Items.filter(matches).map(({ pk, sk }) => dynamoDb.deleteItem({ TableName, Key: { pk, sk } })));
}

let memory = null;

/** Each has the ports as its fields. */
export const tables = { real: adapters, 'in-memory': {} };

export async function emptyTables() {
  vi.setSystemTime(START);
  await deleteItems(() => true);
  memory = new MemoryTable(() => Date.now(), settings);
  Object.assign(tables['in-memory'], memory.ports);
}

/** Both tables then delete what has expired, which dynalite does not do by itself. */
export async function passTime(ms) {
  vi.setSystemTime(Date.now() + ms);
  memory.deleteExpiredPurchases();
  await deleteItems(({ ttl }) => ttl?.N * 1000 <= Date.now());
}

beforeEach(emptyTables);
