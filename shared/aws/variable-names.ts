// The names of the environment variables and files through which a deploy configures the functions. The code in
// `infra/` sets them and the functions read them, and both take the names from here.

import type { SecretName } from '../contract/key-formats.ts';

/** The settings are deployed in two parts: the variable `SETTINGS`, and this file beside each function's code. */
export const SETTINGS_FILE = 'settings.json';

/**
 * The file with the one root certificate that is trusted for Apple's signatures. It is deployed beside the code of each
 * function that checks them.
 */
export const APPLE_ROOT_FILE = 'apple-root.pem';

/** For each secret, the environment variable that says where to find it in Secrets Manager. */
export const secretVariables = {
  backend: 'BACKEND_KEYS_SECRET',
  operator: 'OPERATOR_KEYS_SECRET',
  viewer: 'VIEWER_KEYS_SECRET',
  webhook: 'WEBHOOK_KEYS_SECRET',
  adapty: 'ADAPTY_KEY_SECRET',
  botsi: 'BOTSI_KEY_SECRET',
  signing: 'SIGNING_KEYS_SECRET',
} as const satisfies Record<SecretName, string>;

export type VariableName =
  | (typeof secretVariables)[SecretName]
  | 'SETTINGS'
  | 'TABLE_NAME'
  // The purchase queue, and its dead-letter queue.
  | 'QUEUE_URL'
  | 'DEAD_LETTER_QUEUE_URL'
  | 'ACCESS_QUEUE_URL'
  // The queue of what is to be posted to the webhook or forwarded, and its dead-letter queue.
  | 'DELIVERY_QUEUE_URL'
  | 'DEAD_EVENTS_QUEUE_URL'
  // The webhook's URL, for the function that posts to it.
  | 'EVENTS_URL'
  // Set if there is a webhook, for the function that starts the doctor's self-check.
  | 'POSTS_EVENTS'
  // The topics for access events and for purchase events.
  | 'ACCESS_TOPIC_ARN'
  | 'EVENTS_TOPIC_ARN';
