import { Logger } from '@aws-lambda-powertools/logger';
import type { Log } from '../ports/runtime.ts';
import { describeError } from './describe-error.ts';
import { bundleId, invocations } from './invocation.ts';

let instance: Logger | undefined;

// The logger is made on first use, because the commonest request, an access check that the snapshot answers, logs
// nothing.
function logger(): Logger {
  instance ??= new Logger({ persistentKeys: { function: bundleId().split('@')[0] } });
  return instance;
}

const withIds = (fields: object | undefined) => ({ ...invocations.getStore()?.ids, ...fields });

/**
 * Writes JSON log lines that carry the function's name and the invocation's request ids. An error is reduced to what is
 * safe to log, and is counted for the metric `WorkerErrors`.
 */
export const log: Log = {
  info: (message, fields) => logger().info(message, withIds(fields)),
  warn: (message, fields) => logger().warn(message, withIds(fields)),
  error(message, error, fields) {
    const invocation = invocations.getStore();
    if (invocation) invocation.loggedErrors++;
    logger().error(message, withIds({ ...fields, ...describeError(error, bundleId()) }));
  },
};
