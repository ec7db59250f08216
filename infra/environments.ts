import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { PurchaseGatewayProps } from './props.ts';

/** The props of a gateway that is only for testing: its data is deleted with its stack, and its rate limit is low. */
const disposable = { retainData: false, throttle: { rateLimit: 100, burstLimit: 100 } };

/**
 * The built-in environments, chosen with `cdk deploy -c env=<name>`. Any prop of the `PurchaseGateway` construct can go
 * here. It is easier to put your own settings in gateway.config.json, which overrides these key by key.
 */
export const environments = {
  dev: { ...disposable, logRetention: RetentionDays.ONE_WEEK, retentionDays: 14 },
  staging: disposable,
  prod: { logRetention: RetentionDays.THREE_MONTHS },
} satisfies Record<string, PurchaseGatewayProps>;
