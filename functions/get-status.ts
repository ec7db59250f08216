import { deliveryQueues } from '../shared/aws/delivery-queues.ts';
import { backlog } from '../shared/aws/table/backlog.ts';
import { deliveryHealth } from '../shared/aws/table/delivery-health.ts';
import { health } from '../shared/aws/table/health-store.ts';
import { selfChecks } from '../shared/aws/table/self-checks.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { readStatus } from '../shared/workflows/health/read-status.ts';

const ports = { ...runtime, health, backlog, deliveryQueues, deliveryHealth, selfChecks };

export const handler = apiHandler('get-status', async () => ({ status: 200, body: { data: await readStatus(ports) } }));
