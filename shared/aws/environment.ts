// Reads what the deploy has given a Lambda function: its environment variables, the files beside its code, and the
// gateway's settings. The settings are read once, when this module is loaded.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { type Settings, settingsSchema } from '../contract/settings.ts';
import { SETTINGS_FILE, type VariableName } from './variable-names.ts';

export const hasVariable = (name: VariableName): boolean => Boolean(process.env[name]);

/** The value of an environment variable. It throws if the variable is missing or empty. */
export function variable(name: VariableName): string {
  const value = z.string().check(z.minLength(1)).safeParse(process.env[name]);
  if (!value.success) throw new Error(`The environment variable ${name} is not set`, { cause: value.error });
  return value.data;
}

/** The text of a file that was deployed in the same folder as the function's code, or undefined if there is none. */
export function fileBesideCode(name: string): string | undefined {
  // The functions are bundled as CommonJS, where `__dirname` is the folder of the function's code.
  const file = join(__dirname, name);
  return existsSync(file) ? readFileSync(file, 'utf8') : undefined;
}

/**
 * Reads the settings, which are deployed in two parts: the variable `SETTINGS`, and a file beside the code.
 * `infra/function-settings.ts` explains the split. A bundle that is run by itself has no file, and uses only the
 * variable.
 */
function readSettings(): Settings {
  const fromFile = JSON.parse(fileBesideCode(SETTINGS_FILE) ?? '{}');
  const fromVariable = JSON.parse(variable('SETTINGS'));
  // A section such as `botsi` can have some fields in each part, and must get those of both.
  const mergedSections = Object.keys(fromFile)
    .filter((name) => name in fromVariable)
    .map((name) => [name, { ...fromVariable[name], ...fromFile[name] }]);
  return settingsSchema.parse({ ...fromVariable, ...fromFile, ...Object.fromEntries(mergedSections) });
}

export const settings: Settings = readSettings();
