import { clientConfig } from '../../aws/client-config.ts';
import { variable } from '../../aws/environment.ts';
import { createDynamoDbTable } from '../../aws/table/dynamodb-table.ts';
import { openStorage, type StorageContext } from '../../aws/table/storage.ts';
import { runtime } from './runtime.ts';

/**
 * The gateway's DynamoDB table. Each function builds from it only the storage that it uses, as with
 * `createSnapshotStore(storage)`, which keeps the rest of the storage code out of its bundle.
 */
export const storage: StorageContext = openStorage(createDynamoDbTable(variable('TABLE_NAME'), clientConfig), runtime);
