import http from 'node:http';
import https from 'node:https';
import { createConnectionPool } from '../lib/connection-pool.ts';

/** The most connections that one client opens at a time. The number is the AWS SDK's own default. */
const MAX_CONNECTIONS = 50;

/** The options with which every AWS SDK client in the Lambda functions is made. Timeouts are in milliseconds. */
export const clientConfig = {
  // Has the client build its chain of middleware once for each kind of command, and not again for every call.
  cacheMiddleware: true,
  maxAttempts: 3,
  // A getter gives each client connection pools of its own, so that a service that hangs cannot use up the connections
  // of another.
  get requestHandler() {
    return {
      // By default the SDK waits minutes on a silent connection, which is longer than any function lives.
      connectionTimeout: 2000,
      requestTimeout: 3000,
      // Without this option, the SDK only logs a warning when `requestTimeout` passes, and goes on waiting.
      throwOnRequestTimeout: true,
      httpAgent: createConnectionPool(http, MAX_CONNECTIONS),
      httpsAgent: createConnectionPool(https, MAX_CONNECTIONS),
    };
  },
};
