import type { SecretName } from '../shared/contract/key-formats.ts';

/** The stack outputs by which the CLI finds a deployed gateway. CDK puts the construct's path before each and a hash after. */
export const outputNames = {
  url: 'GatewayUrl',
  backend: 'BackendKeysSecret',
  operator: 'OperatorKeysSecret',
  viewer: 'ViewerKeysSecret',
  webhook: 'WebhookKeysSecret',
  adapty: 'AdaptyKeySecret',
  botsi: 'BotsiKeySecret',
  signing: 'SigningKeysSecret',
  deliveryQueue: 'DeliveryQueueArn',
  deadEventsQueue: 'DeadEventsQueueArn',
  alarmTopic: 'AlarmTopicArn',
  parts: 'DeployedParts',
  backgroundConcurrency: 'BackgroundConcurrency',
} as const satisfies Record<SecretName, string> & Record<string, string>;

export function findOutput(outputs: Record<string, string>, name: keyof typeof outputNames): string | undefined {
  const pattern = new RegExp(`${outputNames[name]}[0-9A-F]{8}$`);
  const [value, ...others] = Object.entries(outputs).flatMap(([key, each]) => (pattern.test(key) ? [each] : []));
  if (others.length > 0) throw new Error('The stack holds more than one gateway: name one by its URL and key.');
  return value;
}
