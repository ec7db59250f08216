import { accessQueue } from '../shared/aws/access-queue.ts';
import { variable } from '../shared/aws/environment.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { deadLetters, queue } from '../shared/aws/purchase-queue.ts';
import { backlog } from '../shared/aws/table/backlog.ts';
import { health } from '../shared/aws/table/health-store.ts';
import { records } from '../shared/aws/table/purchase-records.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { claims } from '../shared/aws/table/token-claims.ts';
import { queueHandler } from '../shared/lambda/queue-handler.ts';
import { providers } from '../shared/lambda/wiring/providers.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { retryPurchase } from '../shared/workflows/purchases/retry-purchase.ts';
import { watchStore } from '../shared/workflows/purchases/watch-store.ts';

const ports = {
  ...runtime,
  records,
  claims,
  snapshots,
  health,
  backlog,
  providers,
  queue,
  deadLetters,
  topic,
  accessQueue,
};

export const handler = queueHandler('reconcile', {
  queueUrl: variable('QUEUE_URL'),
  handle: (message, deadline) =>
    message.kind === 'watch' ? watchStore(ports, message.store, deadline) : retryPurchase(ports, message, deadline),
  // A newer release may have written it, and may be back to read it before it is dead-lettered.
  unreadable: { outcome: 'later', seconds: 60 },
});
