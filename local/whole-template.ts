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

/** Replaces each reference that has a value in `values`, where a `Ref` goes by its name and a `Fn::GetAtt` by `id,attribute`. */
function substitute(template: WholeTemplate, values: Map<string, unknown>): WholeTemplate {
  const replace = (_: string, node?: { Ref?: string; 'Fn::GetAtt'?: string[] }) =>
    values.get(String(node?.Ref ?? node?.['Fn::GetAtt'])) ?? node;
  return JSON.parse(JSON.stringify(template), replace);
}

/**
 * A synthesized template with the resources of its nested stacks in place of those stacks. The app must have been
 * synthesized with the context `aws:cdk:enable-asset-metadata`, which names their files.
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
