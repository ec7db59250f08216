// Serves `POST /v1/self-check`, which `doctor --deep` calls to prove that the background functions run. The function
// stores a new self-check in the table. Each background function then answers it there, and `GET /v1/status` shows
// which ones have.

import { hasVariable } from '../shared/aws/environment.ts';
import { deadLetters, queue } from '../shared/aws/purchase-queue.ts';
import { createSelfChecks } from '../shared/aws/table/health/self-checks.ts';
import { WORKERS } from '../shared/contract/self-check.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';

const selfChecks = createSelfChecks(storage);

/**
 * The background functions that are expected to answer. `deliver-events` can answer only by posting a webhook, so it is
 * left out unless `events.url` is set, which the variable `POSTS_EVENTS` shows.
 */
const workers = WORKERS.filter((each) => each !== 'deliver-events' || hasVariable('POSTS_EVENTS'));

/**
 * The retry worker and the dead-letter function answer the messages that are enqueued here, and the sweep answers at
 * its next run. The access worker and `deliver-events` answer when they handle an event about a made-up user, to whom
 * the doctor gives temporary access for that purpose.
 */
export const handler = apiHandler('start-self-check', async () => {
  await selfChecks.start(workers);
  await Promise.all([queue, deadLetters].map((each) => each.send({ kind: 'self-check' }, 0)));
  return { status: 204 };
});
