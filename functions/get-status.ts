// Serves `GET /v1/status`, which shows an operator or viewer the state of the gateway: the stores that are down, the
// providers' pauses, the size of the backlog, when purchases and notifications last got through, whether webhooks do,
// and the result of the latest self-check (see start-self-check.ts).

import { deliveryQueues } from '../shared/aws/delivery-queues.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { createTrafficStore } from '../shared/aws/table/health/traffic-store.ts';
import { createBacklog } from '../shared/aws/table/purchases/backlog.ts';
import { createDeliveryHealth } from '../shared/aws/table/webhook/delivery-health.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { health } from '../shared/lambda/wiring/health.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { readStatus } from '../shared/workflows/health/read-status.ts';

const ports = {
  ...runtime,
  health,
  backlog: createBacklog(storage),
  deliveryQueues,
  deliveryHealth: createDeliveryHealth(storage),
  selfChecks: createSelfChecks(storage),
  traffic: createTrafficStore(storage),
};

export const handler = apiHandler('get-status', async () => ({ status: 200, body: { data: await readStatus(ports) } }));
