// Builds the JSON Schema of gateway.config.json, with which an editor completes and explains each setting. The types,
// limits and defaults come from the zod schemas, and the descriptions from the tables in docs/settings.md, so neither
// is written twice. `npm run schema` writes the file, and a test fails if it is out of date.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { packageRoot } from '../infra/paths.ts';
import { valueAt } from '../infra/settings-file/problems.ts';
import { ADDRESSES, ENVIRONMENT_NAME, JSON_SCHEMA_NAME, LOCAL, layerSchema } from '../infra/settings-file/schema.ts';

type Schema = z.core.JSONSchema.JSONSchema;

/** The text of the "Meaning" column, without its links, for each setting that a row names. */
function descriptionsInManual(): Map<string, string> {
  const rows = readFileSync(join(packageRoot, 'docs', 'settings.md'), 'utf8').matchAll(
    /^\| (`.*?`) \| .*? \| (.*) \|$/gm,
  );
  return new Map(
    [...rows].flatMap(([, names = '', meaning = '']) =>
      names
        .split(', ')
        .map((name) => [name.replaceAll('`', ''), `${meaning.replace(/\[(.*?)\]\(.*?\)/g, '$1')}.`] as const),
    ),
  );
}

/**
 * Adds the descriptions to a section's settings. A setting that has no row of its own gets its section's. `required` is
 * dropped, because another layer of the file may supply what this one lacks.
 */
function described({ required: _, ...section }: Schema, descriptions: Map<string, string>, prefix = ''): Schema {
  const properties = Object.entries(section.properties ?? {}).map(([name, setting]) => {
    const description = descriptions.get(prefix + name) ?? section.description;
    const schema = { ...(typeof setting === 'object' && setting), ...(description && { description }) };
    return [name, schema.properties ? described(schema, descriptions, `${prefix}${name}.`) : schema];
  });
  return { ...section, properties: Object.fromEntries(properties) };
}

function withoutAddresses(layer: Schema): Schema {
  const copy = structuredClone(layer);
  for (const [section, name] of ADDRESSES)
    Reflect.deleteProperty(Object(valueAt(copy, ['properties', section, 'properties'])), name);
  return copy;
}

export function buildSettingsSchema(): object {
  const { $schema, ...generated } = z.toJSONSchema(layerSchema, {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
  });
  const layer = described(generated, descriptionsInManual());
  // zod reads this number from text too, which leaves it without a type of its own.
  Object.assign(Object(valueAt(layer, ['properties', 'appStore', 'properties', 'appAppleId'])), { type: 'integer' });
  const environments = {
    description: `What differs in each environment, such as dev or prod. The local run uses "${LOCAL}".`,
    type: 'object',
    propertyNames: { pattern: ENVIRONMENT_NAME.source },
    additionalProperties: layer,
  };
  const shared = withoutAddresses(layer);
  return {
    $schema,
    title: "purchase-gateway's settings",
    // These two tell Visual Studio Code what the gateway accepts beyond plain JSON.
    allowComments: true,
    allowTrailingCommas: true,
    ...shared,
    properties: {
      $schema: { type: 'string', description: 'Where this schema is.' },
      ...shared.properties,
      environments,
    },
  };
}

if (import.meta.main)
  writeFileSync(join(packageRoot, JSON_SCHEMA_NAME), `${JSON.stringify(buildSettingsSchema(), null, 2)}\n`);
