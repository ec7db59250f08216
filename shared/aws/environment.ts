import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { type Settings, settingsSchema } from '../contract/settings.ts';
import { SETTINGS_FILE, type VariableName } from './variable-names.ts';

export const hasVariable = (name: VariableName): boolean => Boolean(process.env[name]);

export function variable(name: VariableName): string {
  const value = z.string().check(z.minLength(1)).safeParse(process.env[name]);
  if (!value.success) throw new Error(`The environment variable ${name} is not set`, { cause: value.error });
  return value.data;
}

/** Undefined if there is no such file. */
export function fileBesideCode(name: string): string | undefined {
  // The bundles are CommonJS, where this names the folder of the function's code.
  const file = join(__dirname, name);
  return existsSync(file) ? readFileSync(file, 'utf8') : undefined;
}

/** Joins the two parts that infra/function-settings.ts deploys. A bundle that is run by itself has no file. */
function readSettings(): Settings {
  const fromFile = JSON.parse(fileBesideCode(SETTINGS_FILE) ?? '{}');
  const fromVariable = JSON.parse(variable('SETTINGS'));
  const sections = Object.keys(fromFile)
    .filter((name) => name in fromVariable)
    .map((name) => [name, { ...fromVariable[name], ...fromFile[name] }]);
  return settingsSchema.parse({ ...fromVariable, ...fromFile, ...Object.fromEntries(sections) });
}

export const settings: Settings = readSettings();
