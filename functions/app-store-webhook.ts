// Serves `POST /v1/webhooks/app-store`, which receives Apple's notifications of renewals, failed payments, lapses and
// refunds. The route takes no key, because Apple signs the body.
//
// The function verifies the signature, stores what Apple signed, and updates the snapshots of the users who have that
// purchase. If `appStore.forwardUrl` is set, it also enqueues the notification to be forwarded there.

import { accessQueue } from '../shared/aws/access-queue.ts';
import { forwardQueue } from '../shared/aws/delivery-queues.ts';
import { queue } from '../shared/aws/purchase-queue.ts';
import { ApiError, unavailable } from '../shared/contract/api-error.ts';
import { notificationRequest, version1Notification } from '../shared/contract/app-store.ts';
import { parseInput } from '../shared/contract/parse-input.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';
import { appleReader } from '../shared/lambda/wiring/app-store.ts';
import { purchaseStorage } from '../shared/lambda/wiring/purchase-storage.ts';
import { runtime } from '../shared/lambda/wiring/runtime.ts';
import { recordTraffic } from '../shared/lambda/wiring/traffic.ts';
import { type Failure, readNotification } from '../shared/providers/app-store/read-signed.ts';
import { handleAppleNotification } from '../shared/workflows/access/store-notifications.ts';

const ports = {
  ...runtime,
  ...purchaseStorage,
  queue,
  accessQueue,
  forwardQueue,
};

/**
 * Logs and counts a notification that cannot be used, and returns the error to answer with. A forged one gets a 400.
 * One that Apple did sign, but for another app or in an unknown shape, gets a 503: Apple then sends it again, which
 * gives time to mend a wrong setting.
 */
function reportFailure({ outcome, problem }: Failure): ApiError {
  ports.log.warn('An App Store notification was refused', { reason: problem });
  ports.measure(outcome === 'forged' ? { ForgedNotifications: 1 } : { UnstoredNotifications: 1 });
  const message = `signedPayload ${problem}`;
  return outcome === 'forged'
    ? new ApiError(400, 'bad_signature', message)
    : unavailable('notification_unusable', message);
}

/**
 * Notes a notification of version 1, so that the doctor and the console can name the wrong choice in App Store Connect,
 * and returns the error to answer with. Anyone could have sent it, so it does not count as hearing from Apple.
 */
async function reportVersion1(): Promise<ApiError> {
  const reason = 'is a version 1 notification: choose Version 2 in App Store Connect';
  ports.log.warn('An App Store notification was refused', { reason });
  await recordTraffic('refused_apple_version_1', ports.now());
  return new ApiError(400, 'value_error', `the body ${reason}`);
}

export const handler = apiHandler('app-store-webhook', async (request) => {
  const reader = appleReader();
  if (!reader) throw new Error('The setting appStore is missing');
  const json = request.json();
  if (version1Notification.safeParse(json).success) throw await reportVersion1();
  const read = readNotification(parseInput(notificationRequest, json).signedPayload, reader);
  if (read.outcome !== 'read') throw reportFailure(read);

  await recordTraffic('heard_app_store', ports.now());
  await handleAppleNotification(ports, read.value, request.bytes()).catch((error) => {
    ports.measure({ UnstoredNotifications: 1 });
    throw error;
  });
  return { status: 200, body: { data: null } };
});
