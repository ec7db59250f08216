// Reads each function's IAM permissions from the CloudFormation template, and tests a call against them. iam.ts uses
// this to enforce the deployed roles in the local run.

import * as z from 'zod';
import type { Template } from '../template.ts';
import type { AwsCall } from './call.ts';

/** A policy field that may be one string or a list of them. It is always read as a list. */
const list = z.union([z.string().transform((one) => [one]), z.array(z.string())]);

// The local run can enforce only Allow statements, with no condition but this one, which limits a statement to some of
// the table's partition keys. Any other statement fails to parse, so that it cannot be ignored unnoticed.
const leadingKeys = z.strictObject({ 'ForAllValues:StringEquals': z.strictObject({ 'dynamodb:LeadingKeys': list }) });
const statementSchema = z.strictObject({
  Effect: z.literal('Allow'),
  Action: list,
  Resource: list,
  Condition: leadingKeys.optional(),
});

/** One action that is allowed on one resource. */
export interface Permission {
  readonly action: string;
  readonly resource: string;
  /** The table's partition keys to which the permission is limited. Without them, it covers all. */
  readonly partitions?: string[] | undefined;
}

export function isAllowed(
  permissions: Permission[],
  { service, operation, resource, partition = '' }: AwsCall,
): boolean {
  return permissions.some(
    (each) =>
      each.action === `${service}:${operation}` &&
      each.resource === resource &&
      (each.partitions?.includes(partition) ?? true),
  );
}

/**
 * What each function's role allows, by function name, which the template has as the function's description. Actions and
 * resources are matched exactly, because the template's policies have no wildcards.
 */
export function permissionsByFunction(template: Template): Map<string, Permission[]> {
  const policies = template.resources('AWS::IAM::Policy', {
    Roles: z.array(z.string()),
    PolicyDocument: z.object({ Statement: z.array(statementSchema) }),
  });
  const ofRole = (role: string): Permission[] =>
    policies
      .filter(({ properties }) => properties.Roles.includes(role))
      .flatMap(({ properties }) => properties.PolicyDocument.Statement)
      .flatMap(({ Action, Resource, Condition }) =>
        Action.flatMap((action) =>
          Resource.map((resource) => ({
            action,
            resource,
            partitions: Condition?.['ForAllValues:StringEquals']['dynamodb:LeadingKeys'],
          })),
        ),
      );

  const functions = template.resources('AWS::Lambda::Function', { Description: z.string(), Role: z.string() });
  return new Map(functions.map(({ properties }) => [properties.Description, ofRole(properties.Role)]));
}
