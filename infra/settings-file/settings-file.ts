// Reads the settings file, gateway.config.json, and merges its layers for one environment. A deploy and the local run
// both come through here, so what was tested is what is deployed.
//
// For example, the file shares `{"events": {"refunds": true}}`, and `environments.prod` has `{"events": {"url": "…"}}`.
// Then `prod` gets both, and the local run gets only `refunds`.

import { existsSync } from 'node:fs';
import { isJsonObject, type JsonObject } from '../../shared/lib/json.ts';
import { type JsonFile, type Problem, readJsonFile } from './json-file.ts';
import { problemsIn, problemsOfFile, valueAt } from './problems.ts';
import { LOCAL, localShape, SETTINGS_FILE_NAME } from './schema.ts';

export interface SettingsFile {
  /** The names under `environments`. */
  readonly environmentNames: readonly string[];
  /** The settings of one environment, checked as a whole. The file overrides `base`, key by key. */
  settingsOf(environment: string, base?: object): JsonObject;
}

/**
 * Objects are merged key by key, and anything else is replaced. So is a product, whose fields only make sense together.
 */
export function mergeLayers(under: object, over: object, path = ''): JsonObject {
  const merged: JsonObject = { ...under };
  for (const [key, value] of Object.entries(over).filter(([, each]) => each !== undefined)) {
    const below = merged[key];
    const areSections = isJsonObject(below) && isJsonObject(value) && path !== '.botsi.products';
    merged[key] = areSections ? mergeLayers(below, value, `${path}.${key}`) : value;
  }
  return merged;
}

/** Checks a file that has been read, or throws an error that gives the place and the likely fix of each problem. */
export function asSettingsFile(file: JsonFile): SettingsFile {
  const { $schema: _, environments = {}, ...shared } = isJsonObject(file.value) ? file.value : {};
  const named = isJsonObject(environments) ? environments : {};
  file.refuseRepeatedNames();
  file.refuseIf([
    ...(isJsonObject(file.value) ? [] : [{ path: [], message: 'must be an object, in { and }' }]),
    ...(named === environments ? [] : [{ path: ['environments'], message: 'must be an object, as in {"prod": {}}' }]),
    ...problemsOfFile(shared, named),
  ]);

  function settingsOf(environment: string, base = {}): JsonObject {
    const own = isJsonObject(named[environment]) ? named[environment] : {};
    const fromFile = mergeLayers(shared, own);
    const merged = mergeLayers(base, fromFile);

    // What only `base` sets is left to the construct, which also knows the props that JSON cannot express.
    const concernsFile = ({ path: [section] }: Problem) => section === undefined || section in fromFile;
    const inFile = ({ path, message }: Problem): Problem => {
      const isOwn = path.length === 0 ? environment in named : valueAt(own, path.slice(0, 1)) !== undefined;
      return { path: isOwn ? ['environments', environment, ...path] : path, message };
    };
    file.refuseIf(problemsIn(merged).filter(concernsFile).map(inFile));
    return merged;
  }
  return { environmentNames: Object.keys(named), settingsOf };
}

export const readSettingsFile = (name = SETTINGS_FILE_NAME): SettingsFile => asSettingsFile(readJsonFile(name));

/** The settings file in the working directory, or undefined if there is none. */
export const findSettingsFile = (): SettingsFile | undefined =>
  existsSync(SETTINGS_FILE_NAME) ? readSettingsFile() : undefined;

/**
 * The settings that the local run takes: the shared ones and `environments.local`, without those that only shape a
 * stack.
 */
export function localSettingsIn(file: SettingsFile): JsonObject {
  return Object.fromEntries(Object.entries(file.settingsOf(LOCAL)).filter(([name]) => name in localShape));
}
