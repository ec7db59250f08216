// The schemas of the props that only shape the stack, as far as JSON can express them. The construct's props and the
// settings file share them. This file does not import CDK, which would add a second to every start of the local run.

import * as z from 'zod/mini';
import { optionalPartsShape } from './optional-parts.ts';

export const TABLE_RULE = "must be a table's name, not its ARN, or an ITable";

/**
 * The numbers of days for which CloudWatch can keep logs. CDK's `RetentionDays` has the same, and 9999 means for ever.
 */
export const LOG_RETENTION_DAYS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653, 9999,
] as const;

const atLeast = (least: number) => z.int().check(z.gte(least));
const throttle = z.strictObject({ rateLimit: z.number().check(z.positive()), burstLimit: atLeast(1) });

const warmThroughput = z
  .strictObject({ readUnitsPerSecond: z.optional(atLeast(12_000)), writeUnitsPerSecond: z.optional(atLeast(4000)) })
  .check(
    z.refine(
      (units) => Object.values(units).some(Boolean),
      'must have readUnitsPerSecond, writeUnitsPerSecond or both',
    ),
  );

/**
 * `isResolvedLater` recognises a value that CloudFormation fills in during the deploy. Such a value cannot be checked
 * yet, and so is accepted.
 */
export function plainDeploymentShape(isResolvedLater: (value: string) => boolean = () => false) {
  const matching = (pattern: RegExp, message: string) =>
    z.string().check(z.refine((value) => isResolvedLater(value) || pattern.test(value), message));
  return {
    ...optionalPartsShape(isResolvedLater),
    stageName: z._default(matching(/^[\w-]{1,128}$/, 'must be letters, digits, - and _'), 'prod'),
    retainData: z._default(z.boolean(), true),
    restoredTable: z.optional(z.pipe(z.string().check(z.trim()), matching(/^[\w.-]{3,255}$/, TABLE_RULE))),
    throttle: z._default(throttle, { rateLimit: 2000, burstLimit: 1000 }),
    otherRoutesThrottle: z.optional(throttle),
    validationConcurrency: z.optional(atLeast(1)),
    warmThroughput: z.optional(warmThroughput),
    workerConcurrency: z._default(z.int().check(z.gte(2), z.lte(1000)), 5),
    logRetention: z._default(z.literal(LOG_RETENTION_DAYS), 30),
    alarmEmail: z.optional(matching(/^[^\s@]+@[^\s@]+$/, 'must be an e-mail address')),
    webAclArn: z.optional(
      matching(/^arn:[^:]+:wafv2:.+:regional\/webacl\//, 'must be the ARN of a regional WAFv2 web ACL'),
    ),
    cloudWatchRole: z._default(z.boolean(), true),
  };
}
