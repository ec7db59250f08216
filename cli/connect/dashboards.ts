// Lists what must be entered outside the gateway, and where. Only the parts that a gateway has turned on are listed,
// because the others have no route, and whatever was sent to them would be lost.

import { operations } from '../../shared/contract/operations.ts';
import type { Deployment } from '../deployment.ts';
import { OwnKeys } from './own-keys.ts';

export type ValueName = 'url' | 'authorization' | 'key' | 'signing_secret';

/** One place in which the operator enters values. `--json` prints it as it is. */
export interface Dashboard {
  readonly id: 'adapty' | 'app_store' | 'play_store' | 'backend';
  readonly title: string;
  readonly where: string;
  readonly values: Partial<Record<ValueName, string>>;
  readonly notes: readonly string[];
}

const adapty = (url: string, key: string): Dashboard => ({
  id: 'adapty',
  title: 'Adapty',
  where: "In Adapty's webhook integration, enter these for production and for sandbox.",
  values: { url: url + operations['adapty-webhook'].path, authorization: key },
  notes: [
    'Switch on the events that you want, including access_level_updated.',
    "Adapty takes only one URL. If your backend's is there, keep it, and pass the notifications on with the client's forwardWebhook.",
  ],
});

const appStore = (url: string): Dashboard => ({
  id: 'app_store',
  title: 'App Store Connect',
  where: 'Under App Information, enter this as the production and the sandbox server URL.',
  values: { url: url + operations['app-store-webhook'].path },
  notes: [
    'Choose version 2.',
    "Apple posts to only one URL, and Botsi needs the notifications too. So first check that you have deployed with appStore.forwardUrl set to the URL for Apple in Botsi's dashboard.",
  ],
});

const playStore = (url: string, key: string): Dashboard => ({
  id: 'play_store',
  title: 'Google Cloud Pub/Sub, if you sell in Google Play',
  where:
    "Add a push subscription with this endpoint to the topic of your app's real-time developer notifications, beside Botsi's.",
  values: { url: `${url}${operations['play-store-webhook'].path}?key=${encodeURIComponent(key)}` },
  notes: [
    'Set its expiration period to "Never expire", or Pub/Sub deletes it after 31 days without activity.',
    'Leave payload unwrapping off.',
    "In the Play Console's monetisation setup, choose the notifications that include one-time products.",
  ],
});

const backend = (url: string, key: string, signingSecret: string | undefined): Dashboard => ({
  id: 'backend',
  title: 'Your backend',
  where: "Put these in your backend's settings, and never in an app.",
  values: { url, key, ...(signingSecret && { signing_secret: signingSecret }) },
  notes: [
    'Send the key in the header "Authorization: Api-Key <key>".',
    ...(signingSecret ? ['Verify the events that are posted to events.url with the signing secret.'] : []),
  ],
});

/** Makes any key that a dashboard needs and the gateway lacks, and returns the finished values. */
export async function prepareDashboards(deployment: Deployment): Promise<Dashboard[]> {
  const { url, parts = [] } = deployment;
  const keys = new OwnKeys(deployment);
  return [
    ...(deployment.has('adapty') ? [adapty(url, await keys.webhook('adapty'))] : []),
    ...(parts.includes('appStore') ? [appStore(url)] : []),
    ...(parts.includes('botsi') ? [playStore(url, await keys.webhook('google'))] : []),
    backend(url, await keys.backend(), deployment.has('signing') ? await keys.signing() : undefined),
  ];
}
