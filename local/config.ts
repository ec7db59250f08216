// Finds the settings of a local run. They come from the settings file, gateway.config.json, or from a flat file, which
// has no environments and is only for the local run.

import { readJsonFile } from '../infra/settings-file/json-file.ts';
import {
  asSettingsFile,
  findSettingsFile,
  localSettingsIn,
  type SettingsFile,
} from '../infra/settings-file/settings-file.ts';
import { isJsonObject, type JsonObject } from '../shared/lib/json.ts';

export interface FoundConfig {
  readonly config: unknown;
  /** The simulated Botsi sells a settings file's products. It sells a flat file's only if it is told to. */
  readonly useProducts: boolean;
}

export const configIn = (file: SettingsFile): FoundConfig & { config: JsonObject } => ({
  config: localSettingsIn(file),
  useProducts: true,
});

/** The settings in the file that `--config` names, or without that flag, in the working directory's settings file. */
export function findConfig(path: string | undefined): FoundConfig {
  if (path === undefined) {
    const file = findSettingsFile();
    return file ? configIn(file) : { config: {}, useProducts: false };
  }
  // A flat file could never have either of these fields, so none is mistaken for a settings file, whatever its name.
  const file = readJsonFile(path);
  const isSettingsFile = isJsonObject(file.value) && ('environments' in file.value || '$schema' in file.value);
  return isSettingsFile ? configIn(asSettingsFile(file)) : { config: file.value, useProducts: false };
}
