import { hasVariable } from '../shared/aws/environment.ts';
import { deadLetters, queue } from '../shared/aws/purchase-queue.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { WORKERS } from '../shared/contract/self-check.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';

const selfChecks = createSelfChecks(storage);

const workers = WORKERS.filter((each) => each !== 'deliver-events' || hasVariable('POSTS_EVENTS'));

/** The sweep answers at its next run. The access worker and the webhook answer when they handle the made-up user's event. */
export const handler = apiHandler('start-self-check', async () => {
  await selfChecks.start(workers);
  await Promise.all([queue, deadLetters].map((each) => each.send({ kind: 'self-check' }, 0)));
  return { status: 204 };
});
