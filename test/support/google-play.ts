// Google Play's notifications, spelled as its documentation spells them.
import { googlePushOf } from './requests.ts';

export function googleOf(gateway) {
  const path = () => `/v1/webhooks/play-store?key=${gateway.keys.webhook}`;
  const post = (body) => gateway.request('POST', path(), { key: null, body });
  const pushOf = (part) => googlePushOf({ eventTimeMillis: String(gateway.now()), ...part });
  return {
    post,
    pushOf,
    notifyPaid: (purchaseToken) => post(pushOf({ oneTimeProductNotification: { purchaseToken, notificationType: 1 } })),
    notifyVoided: (purchaseToken, fields) =>
      post(pushOf({ voidedPurchaseNotification: { purchaseToken, productType: 2, refundType: 1, ...fields } })),
  };
}
