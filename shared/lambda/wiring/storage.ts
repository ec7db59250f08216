import { clientConfig } from '../../aws/client-config.ts';
import { variable } from '../../aws/environment.ts';
import { createDynamoDbTable } from '../../aws/table/dynamodb-table.ts';
import { openStorage, type StorageContext } from '../../aws/table/storage.ts';
import { runtime } from './runtime.ts';

/** Each function makes from this only the stores that it uses, which keeps the others out of its bundle. */
export const storage: StorageContext = openStorage(createDynamoDbTable(variable('TABLE_NAME'), clientConfig), runtime);
