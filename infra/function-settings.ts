// How settings reach a function. shared/aws/environment.ts puts the two parts together again.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Stage, Token } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { APPLE_ROOT_FILE, SETTINGS_FILE } from '../shared/aws/variable-names.ts';
import type { Settings } from '../shared/contract/settings.ts';
import { shortHash } from '../shared/lib/short-hash.ts';
import { APPLE_ROOT } from './apple-root.ts';
import { bundlesDirectory } from './paths.ts';

/**
 * Botsi's products go in a file beside the function's code, because a function's environment holds only 4 KB:
 * https://docs.aws.amazon.com/lambda/latest/dg/configuration-envvars.html
 *
 * So does every setting that is newer than version 0.1.0. A deploy changes a function's environment and its code in two steps, and the code of
 * version 0.1.0 refuses to start if the variable holds a setting that it does not know.
 */
export function splitSettings(settings: Settings): { variable: string; file: string } {
  const { appStore, accessLevels, ...released } = settings;
  const { products, recheckSeconds, sharing, ...botsi } = settings.botsi;
  const { reconcile, provisionalSeconds, ...access } = settings.access;
  const file = JSON.stringify({
    botsi: { products, recheckSeconds, sharing },
    access: { reconcile, provisionalSeconds },
    appStore,
    accessLevels,
  });
  if (Token.isUnresolved(file)) {
    const [setting = 'botsi.products'] =
      Object.entries({ appStore, accessLevels }).find((each) => Token.isUnresolved(JSON.stringify(each))) ?? [];
    throw new Error(`${setting} must hold plain values, not ones that CloudFormation resolves during the deploy`);
  }
  return { variable: JSON.stringify({ ...released, botsi, access }), file };
}

/** A copy of a function's bundle with the settings file beside it, so that changing the file redeploys the function. */
export function codeWithSettings(scope: Construct, functionName: string, file: string, hasAppleRoot: boolean): Code {
  // CDK hashes a folder once and remembers the result, so different settings need different folders.
  const folder = join(Stage.of(scope)?.outdir ?? 'cdk.out', 'purchase-gateway-code', shortHash(file), functionName);
  mkdirSync(folder, { recursive: true });
  copyFileSync(join(bundlesDirectory, functionName, 'index.cjs'), join(folder, 'index.cjs'));
  writeFileSync(join(folder, SETTINGS_FILE), file);
  if (hasAppleRoot) writeFileSync(join(folder, APPLE_ROOT_FILE), APPLE_ROOT);
  return Code.fromAsset(folder);
}
