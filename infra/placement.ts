// Decides which CloudFormation stack each function and alarm of a gateway goes in. The two lists below name what
// version 0.1.0 put in the gateway's own stack, which is the stack that holds the construct. Everything newer goes in
// nested stacks, because a stack holds at most 500 resources, and an app may have filled the rest of its stack with its
// own.
// https://docs.aws.amazon.com/AWSCloudFormation/latest/UserGuide/cloudformation-limits.html
//
// Neither list may change, because that would move a resource from one stack to another. CloudFormation creates the
// moved resource before it deletes the old one, and the two can collide.

import { NestedStack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { FunctionName } from './permissions.ts';

const FUNCTIONS_IN_OWN_STACK: readonly FunctionName[] = [
  'validate-paddle',
  'validate-stripe',
  'validate-apple',
  'validate-google',
  'get-profile',
  'create-profile',
  'update-profile',
  'delete-profile',
  'grant-access',
  'revoke-access',
  'set-transaction',
  'create-botsi-profile',
  'get-paywall',
  'send-events',
  'check-access',
  'get-purchase',
  'list-purchases',
  'replay-purchase',
  'dismiss-purchase',
  'replay-purchases',
  'adapty-webhook',
  'reconcile',
  'dead-letter',
  'sweep',
];

const ALARMS_IN_OWN_STACK: readonly string[] = [
  'oldest-pending-purchase',
  'dead-lettered-purchases',
  'configuration-faults',
  'high-share-of-refusals',
  'suspect-rejections',
  'dead-letter-queue-not-draining',
  'sweep-stopped',
  'events-not-published',
  'api-errors',
];

export interface NestedStacks {
  /**
   * The stack for the newer functions, with their roles, logs and routes, and for the secret of the viewer keys. The
   * API's stage depends on this stack, so nothing in it may refer to the stage: that would be a circular dependency.
   */
  readonly functions: Construct;
  /**
   * The stack for the newer alarms. It is separate from the functions' stack, on which the API's stage depends, so that
   * an alarm's action can be something that needs the gateway's URL.
   */
  readonly alarms: Construct;
}

export const createNestedStacks = (gateway: Construct): NestedStacks => ({
  functions: new NestedStack(gateway, 'MoreFunctions', { description: "Part of a purchase gateway's functions" }),
  alarms: new NestedStack(gateway, 'MoreAlarms', { description: "Part of a purchase gateway's alarms" }),
});

export const isNestedFunction = (name: FunctionName): boolean => !FUNCTIONS_IN_OWN_STACK.includes(name);

export const isNestedAlarm = (id: string): boolean => !ALARMS_IN_OWN_STACK.includes(id);
