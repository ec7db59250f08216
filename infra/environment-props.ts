import { environments } from './environments.ts';
import type { PurchaseGatewayProps } from './props.ts';
import { LOCAL, SETTINGS_FILE_NAME } from './settings-file/schema.ts';
import { readSettingsFile, type SettingsFile } from './settings-file/settings-file.ts';

// Works out the props of one environment, such as `prod`, from the built-in defaults and the settings file.

const BUILT_IN: Record<string, PurchaseGatewayProps> = environments;

/** The props of an environment that is built in or is named in the file. It throws for any other name. */
export function propsOfEnvironment(name: string, file: SettingsFile | undefined): PurchaseGatewayProps {
  const names = [...new Set([...Object.keys(BUILT_IN), ...(file?.environmentNames ?? [])])].filter(
    (each) => each !== LOCAL || each in BUILT_IN,
  );
  if (!names.includes(name))
    throw new Error(
      `There is no environment "${name}" to deploy. Choose env from ${names.join(', ')}, or add it to "environments" in ${SETTINGS_FILE_NAME}.`,
    );

  const base = { stageName: name, ...BUILT_IN[name] };
  return file?.settingsOf(name, base) ?? base;
}

/**
 * The props that `cdk deploy -c env=<environment>` would use, for a `PurchaseGateway` in your own CDK app. `path` is
 * that of the settings file, which by default is gateway.config.json in the working directory.
 *
 * @example new PurchaseGateway(stack, 'Purchases', { ...propsFromFile('prod'), secrets })
 */
export const propsFromFile = (environment: string, path?: string): PurchaseGatewayProps =>
  propsOfEnvironment(environment, readSettingsFile(path));
