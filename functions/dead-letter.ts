import { accessQueue } from '../shared/aws/access-queue.ts';
import { variable } from '../shared/aws/environment.ts';
import { topic } from '../shared/aws/event-topic.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { records } from '../shared/aws/table/purchase-records.ts';
import { snapshots } from '../shared/aws/table/snapshot-store.ts';
import { claims } from '../shared/aws/table/token-claims.ts';
import { queueHandler } from '../shared/lambda/queue-handler.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { handleDeadLetter } from '../shared/workflows/purchases/replace-lost-messages.ts';

const ports = { ...runtime, records, claims, snapshots, queue, topic, accessQueue };

export const handler = queueHandler('dead-letter', {
  queueUrl: variable('DEAD_LETTER_QUEUE_URL'),
  // Dropping a message loses nothing: the sweep finds any purchase or store that needs one and has none.
  handle: async (message) => (message.kind === 'watch' ? { outcome: 'done' } : handleDeadLetter(ports, message)),
  unreadable: { outcome: 'done' },
});
