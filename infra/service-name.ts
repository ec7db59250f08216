import { ScopedAws, Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { shortHash } from '../shared/lib/short-hash.ts';

/**
 * The name of a gateway's API, which also distinguishes its logs and metrics from those of every other gateway in the
 * account and region. It joins the stack's name and the construct's path in the stack, as in
 * `purchase-gateway-prod-Gateway`.
 */
export function serviceNameOf(gateway: Construct): string {
  const stack = Stack.of(gateway);
  const parents = gateway.node.scopes
    .slice(stack.node.scopes.length, -1)
    .map(({ node }) => node.id)
    // CDK leaves the id `Default` out of logical ids, so that a construct can be wrapped in another without renaming
    // anything. This name follows the same rule.
    .filter((id) => id !== 'Default');
  const path = [...parents, gateway.node.id];
  // Joined with hyphens, the paths Shop/EU-Gateway and Shop-EU/Gateway would give the same name. A hash tells them
  // apart.
  const suffix = parents.length > 0 ? [shortHash(...path).slice(0, 8)] : [];
  // If the gateway is itself in a nested stack, that stack's `stackName` means "the current stack", and would give
  // another name inside the gateway's own nested stacks. `ScopedAws` ties the name to this one stack.
  const { stackName } = stack.nested ? new ScopedAws(stack) : stack;
  return [stackName, ...path, ...suffix].join('-');
}
