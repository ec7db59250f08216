import * as z from 'zod';
import type { Template } from '../template.ts';
import type { AwsCall } from './call.ts';

const list = z.union([z.string().transform((one) => [one]), z.array(z.string())]);

// Only Allow statements, with at most this one condition, are enforced here. Any other is an error.
const leadingKeys = z.strictObject({ 'ForAllValues:StringEquals': z.strictObject({ 'dynamodb:LeadingKeys': list }) });
const statementSchema = z.strictObject({
  Effect: z.literal('Allow'),
  Action: list,
  Resource: list,
  Condition: leadingKeys.optional(),
});

export interface Permission {
  readonly action: string;
  readonly resource: string;
  /** The only partition keys that it covers, if it is limited to some. */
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

/** What each function's role allows, by function name. Matching is exact, as the template's policies have no wildcards. */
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
