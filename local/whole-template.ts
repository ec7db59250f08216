// Merges a synthesized CloudFormation template and the templates of its nested stacks into one. The gateway is spread
// over several stacks, and the local run and the stack tests want to see all its resources together.

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod';

const section = z.record(z.string(), z.unknown());
const templateSchema = z.object({
  Resources: section,
  Outputs: z.record(z.string(), z.object({ Value: z.unknown() })).default({}),
});
const nestedStackSchema = z.object({
  Type: z.literal('AWS::CloudFormation::Stack'),
  Properties: z.object({ Parameters: section.default({}) }),
  Metadata: z.object({ 'aws:asset:path': z.string() }),
});

type WholeTemplate = z.infer<typeof templateSchema>;

/**
 * Replaces each reference in a template that has a value in `values`. The key of a `Ref` is the name that it refers to,
 * and the key of a `Fn::GetAtt` is `<id>,<attribute>`.
 */
function substitute(template: WholeTemplate, values: Map<string, unknown>): WholeTemplate {
  const replace = (_: string, node?: { Ref?: string; 'Fn::GetAtt'?: string[] }) =>
    values.get(String(node?.Ref ?? node?.['Fn::GetAtt'])) ?? node;
  return JSON.parse(JSON.stringify(template), replace);
}

/**
 * Reads a template, and replaces each nested stack with that stack's resources. References to a nested stack's
 * parameters and outputs are replaced with their values. The app must have been synthesized with the context
 * `aws:cdk:enable-asset-metadata`, which makes CDK record each nested template's file.
 */
export function readWholeTemplate(file: string): WholeTemplate {
  const { Resources, Outputs } = templateSchema.parse(JSON.parse(readFileSync(file, 'utf8')));
  const nestedOutputs = new Map<string, unknown>();
  for (const [id, resource] of Object.entries(Resources)) {
    const stack = nestedStackSchema.safeParse(resource).data;
    if (!stack) continue;
    const nested = substitute(
      readWholeTemplate(join(dirname(file), stack.Metadata['aws:asset:path'])),
      new Map(Object.entries(stack.Properties.Parameters)),
    );
    delete Resources[id];
    Object.assign(Resources, nested.Resources);
    for (const [name, { Value }] of Object.entries(nested.Outputs)) nestedOutputs.set(`${id},Outputs.${name}`, Value);
  }
  return substitute({ Resources, Outputs }, nestedOutputs);
}
