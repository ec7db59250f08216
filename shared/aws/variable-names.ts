import type { SecretName } from '../contract/key-formats.ts';

/** The file beside a function's code that holds the settings that the variable `SETTINGS` does not. */
export const SETTINGS_FILE = 'settings.json';

/** The file beside the code of a function that checks Apple's signatures, with the one root that it trusts. */
export const APPLE_ROOT_FILE = 'apple-root.pem';

/** The environment variable that tells a function where each secret is. */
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
  | 'QUEUE_URL'
  | 'DEAD_LETTER_QUEUE_URL'
  | 'ACCESS_QUEUE_URL'
  | 'DELIVERY_QUEUE_URL'
  | 'DEAD_EVENTS_QUEUE_URL'
  | 'EVENTS_URL'
  | 'POSTS_EVENTS'
  | 'ACCESS_TOPIC_ARN'
  | 'EVENTS_TOPIC_ARN';
