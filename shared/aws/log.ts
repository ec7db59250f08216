import { Logger } from '@aws-lambda-powertools/logger';
import type { Log } from '../ports/runtime.ts';
import { describeError } from './describe-error.ts';
import { bundleId, invocations } from './invocation.ts';

let instance: Logger | undefined;

// Made on first use, since the commonest request, an access check from the snapshot, logs nothing.
function logger(): Logger {
  instance ??= new Logger({ persistentKeys: { function: bundleId().split('@')[0] } });
  return instance;
}

const withIds = (fields: object | undefined) => ({ ...invocations.getStore()?.ids, ...fields });

export const log: Log = {
  info: (message, fields) => logger().info(message, withIds(fields)),
  warn: (message, fields) => logger().warn(message, withIds(fields)),
  error(message, error, fields) {
    const invocation = invocations.getStore();
    if (invocation) invocation.loggedErrors++;
    logger().error(message, withIds({ ...fields, ...describeError(error, bundleId()) }));
  },
};
