// Finds what is wrong in a settings file, and words each problem with its likely fix.
//
// For example, `"recheckSecond": 60` under `botsi` gives "is not a setting. Did you mean botsi.recheckSeconds?".

import { distance } from 'fastest-levenshtein';
import { en } from 'zod/locales';
import type * as z from 'zod/mini';
import { botsiProduct, PRODUCT_RULE } from '../../shared/contract/settings.ts';
import { isJsonObject, type JsonObject, tryParseJson } from '../../shared/lib/json.ts';
import type { Path, Problem } from './json-file.ts';
import { ADDRESSES, ENVIRONMENT_NAME, LOCAL, layerSchema, localShape } from './schema.ts';

const SECRET_NAME = /secret|key|token|password/i;
/** The props that are CDK objects, which JSON cannot express. */
const CODE_ONLY = ['secrets', 'domain'];
const PRODUCT_FIELDS = botsiProduct.def.options.flatMap(({ shape }) => Object.keys(shape));

export const valueAt = (value: unknown, path: Path): unknown =>
  path.reduce(
    (inner, step) => (typeof inner === 'object' && inner !== null ? Reflect.get(inner, step) : undefined),
    value,
  );

/** The dotted name of every setting and section, such as `botsi` and `botsi.sharing`. */
function namesIn(schema: z.core.$ZodType, prefix = ''): string[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return namesIn(def.innerType, prefix);
  if (def.type !== 'object') return [];
  return Object.entries(def.shape).flatMap(([name, field]) => [prefix + name, ...namesIn(field, `${prefix}${name}.`)]);
}

/** The name that `typed` is probably a slip for: one that differs by two letters at most, apart from case and _. */
function closestName(typed: string, names: readonly string[]): string | undefined {
  const plain = (name: string) => name.toLowerCase().replace(/[_-]/g, '');
  return names.find((name) => distance(plain(name), plain(typed)) <= 2);
}

function fixForProductField(typed: string): string {
  const meant = PRODUCT_FIELDS.includes(typed) ? undefined : closestName(typed, PRODUCT_FIELDS);
  return meant
    ? `is not a field of a product. Did you mean ${meant}?`
    : `does not fit this product, which ${PRODUCT_RULE}`;
}

function fixForUnknown(path: Path, isTopLevel: boolean): string {
  const [typed, lastPart] = [path.join('.'), String(path.at(-1))];
  const names = [...namesIn(layerSchema), ...(isTopLevel ? ['environments'] : [])];
  if (names.includes(typed)) return 'is written as nested objects, and not with a dot in its name';
  if (typed.startsWith('botsi.products.')) return fixForProductField(lastPart);
  if (CODE_ONLY.includes(typed)) return 'needs CDK objects, so give it as a prop in your own CDK app';

  // A setting may be misspelt, or be spelt well and stand in the wrong section.
  const meant = closestName(typed, names) ?? names.find((name) => name.endsWith(`.${lastPart}`) || name === lastPart);
  if (meant) return `is not a setting. Did you mean ${meant}?`;
  return SECRET_NAME.test(lastPart)
    ? 'is not a setting. This file never holds a secret: "purchase-gateway connect" stores the keys'
    : 'is not a setting. docs/settings.md lists them';
}

function messageOf(issue: z.core.$ZodIssue, given: unknown): string {
  if (given === undefined && issue.path.length > 0) return 'is missing. Add it';
  const isQuoted =
    issue.code === 'invalid_type' && typeof given === 'string' && typeof tryParseJson(given) === issue.expected;
  return isQuoted ? `${issue.message}. Remove the quotes around it` : issue.message;
}

/**
 * The keys that an issue is about, if they are unknown. When a product fits none of its three shapes, zod names no key,
 * so a misspelt field has to be looked for.
 */
function unknownKeysOf(issue: z.core.$ZodIssue, given: unknown): string[] {
  if (issue.code === 'unrecognized_keys') return issue.keys;
  const isUnfitProduct = issue.message === PRODUCT_RULE && isJsonObject(given);
  return isUnfitProduct ? Object.keys(given).filter((key) => !PRODUCT_FIELDS.includes(key)) : [];
}

/** What is wrong with the settings in `layer`. The paths count from the layer, and not from the top of the file. */
export function problemsIn(layer: unknown, { isTopLevel = false } = {}): Problem[] {
  // zod/mini loads no error messages by itself, so the English ones are passed in.
  const issues = layerSchema.safeParse(layer, { error: en().localeError }).error?.issues ?? [];
  return issues.flatMap((issue) => {
    const path = issue.path.map((step) => (typeof step === 'number' ? step : String(step)));
    const given = valueAt(layer, path);
    const unknownKeys = unknownKeysOf(issue, given);
    if (unknownKeys.length === 0) return { path, message: messageOf(issue, given) };
    return unknownKeys.map((key) => ({ path: [...path, key], message: fixForUnknown([...path, key], isTopLevel) }));
  });
}

/** What is wrong with one layer by itself. Another layer may supply what it lacks, or change what it enables. */
function problemsOfLayer(layer: JsonObject, isTopLevel: boolean): Problem[] {
  return problemsIn(layer, { isTopLevel }).filter(({ path }) => path.length > 0 && valueAt(layer, path) !== undefined);
}

function problemsOfEnvironment(name: string, layer: unknown): Problem[] {
  if (!ENVIRONMENT_NAME.test(name)) return [{ path: [], message: 'must be named with letters, digits and -' }];
  if (!isJsonObject(layer)) return [{ path: [], message: 'must be an object, which may be empty: {}' }];

  const onlyDeployed =
    name === LOCAL ? Object.keys(layer).filter((key) => key in layerSchema.shape && !(key in localShape)) : [];
  return [
    ...problemsOfLayer(layer, false),
    ...onlyDeployed.map((key) => ({
      path: [key],
      message: 'only affects a deploy, so move it to another environment',
    })),
  ];
}

/** What is wrong anywhere in the file. Every environment is checked, so a slip in `prod` shows on a laptop already. */
export function problemsOfFile(shared: JsonObject, environments: JsonObject): Problem[] {
  const sharedAddresses = ADDRESSES.filter((path) => valueAt(shared, path) !== undefined).map((path) => ({
    path,
    message:
      'may stand only inside an environment, so that a laptop never posts to production. Move it to environments.prod or environments.local',
  }));
  const ofEnvironments = Object.entries(environments).flatMap(([name, layer]) =>
    problemsOfEnvironment(name, layer).map(({ path, message }) => ({ path: ['environments', name, ...path], message })),
  );
  return [...problemsOfLayer(shared, true), ...sharedAddresses, ...ofEnvironments];
}
