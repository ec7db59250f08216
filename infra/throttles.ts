// Turns the `throttle` and `otherRoutesThrottle` props into the rate limits of the API's stage. api.ts calls it.

import type { MethodDeploymentOptions, StageOptions } from 'aws-cdk-lib/aws-apigateway';
import type { Operation, OperationName } from '../shared/contract/operations.ts';
import { validationOf } from '../shared/contract/stores.ts';
import { resourcesOf } from './api-resources.ts';
import type { Deployment, ThrottleProps } from './props.ts';

/** Whether an operation, or the function of the same name, is the one that validates a store's purchases. */
export const isValidation = (name: string): boolean => Object.values<string>(validationOf).includes(name);

const limitTo = ({ rateLimit, burstLimit }: ThrottleProps): MethodDeploymentOptions => ({
  throttlingRateLimit: rateLimit,
  throttlingBurstLimit: burstLimit,
});

/**
 * Gives each validation route the limit `throttle`, and each other route `otherRoutesThrottle`, if that is set.
 *
 * A stage's limit applies to each method separately, but all methods draw on the account's Lambda concurrency. With a
 * lower limit on the other routes, a flood of access checks is refused before it can crowd out a purchase.
 * https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-request-throttling.html
 *
 * The stage gets the other routes' limit, and the few validation routes override it. The other way round would need an
 * override for every other route, and API Gateway refuses an update with that many settings.
 * https://github.com/DianaIonita/serverless-api-gateway-caching/issues/46
 */
export function throttleOptions(
  { throttle, otherRoutesThrottle }: Deployment,
  deployed: [OperationName, Operation][],
): StageOptions {
  if (!otherRoutesThrottle) return limitTo(throttle);
  const validations = deployed
    .filter(([name]) => isValidation(name))
    .flatMap(([, operation]) => resourcesOf(operation).map((path) => `${path}/${operation.method}`));
  return {
    ...limitTo(otherRoutesThrottle),
    methodOptions: Object.fromEntries(validations.map((method) => [method, limitTo(throttle)])),
  };
}
