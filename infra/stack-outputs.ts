import type { SecretName } from '../shared/contract/key-formats.ts';

/**
 * The names of the stack outputs through which the CLI finds a deployed gateway and its secrets. In the stack, CDK puts
 * the construct's path before each name and a hash of eight hex digits after it.
 */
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

/**
 * Finds the value of one of the gateway's outputs among all of a stack's outputs, or undefined if it is absent. It
 * throws if several match, which means that the stack holds more than one gateway.
 */
export function findOutput(outputs: Record<string, string>, name: keyof typeof outputNames): string | undefined {
  const pattern = new RegExp(`${outputNames[name]}[0-9A-F]{8}$`);
  const [value, ...others] = Object.entries(outputs).flatMap(([key, each]) => (pattern.test(key) ? [each] : []));
  if (others.length > 0) throw new Error('The stack holds more than one gateway: name one by its URL and key.');
  return value;
}
