// The retry worker: the background function that reads the purchase queue. (`reconcile` is its deployed id.) A message
// is either about one purchase or a store's probe timer. For a purchase, the worker makes the next attempt if one is
// due, and publishes the event once the purchase has settled. For a probe timer, it probes a store that is down, and
// resumes the parked purchases once the store is back.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { variable } from '../shared/aws/environment.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { deadLetters, queue } from '../shared/aws/purchase-queue.ts';
import { createBacklog } from '../shared/aws/table/purchases/backlog.ts';
import { queueHandler } from '../shared/lambda/queue-handler.ts';
import { health } from '../shared/lambda/wiring/health.ts';
import { providers } from '../shared/lambda/wiring/providers.ts';
import { purchaseStorage } from '../shared/lambda/wiring/purchase-storage.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { storage } from '../shared/lambda/wiring/storage.ts';
import { recordTraffic } from '../shared/lambda/wiring/traffic.ts';
import { handleProbeTimer } from '../shared/workflows/purchases/probe-timer.ts';
import { retryPurchase } from '../shared/workflows/purchases/retry-purchase.ts';

const ports = {
  ...runtime,
  ...purchaseStorage,
  health,
  backlog: createBacklog(storage),
  providers,
  queue,
  deadLetters,
  topic,
  accessQueue,
  recordTraffic,
};

export const handler = queueHandler('reconcile', {
  queueUrl: variable('QUEUE_URL'),
  handle: (message, deadline) =>
    message.kind === 'probe-timer'
      ? handleProbeTimer(ports, message.store, deadline)
      : retryPurchase(ports, message, deadline),
  // An unreadable message is kept and delivered again. A newer release may have written it, and that release may be
  // deployed again before SQS moves the message to the dead-letter queue.
  unreadable: { outcome: 'later', seconds: 60 },
});
