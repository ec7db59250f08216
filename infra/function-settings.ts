// Delivers the gateway's settings to a Lambda function in two parts: an environment variable, and a file beside the
// function's code. function.ts calls this for each function. At run time, shared/aws/environment.ts puts the two parts
// together again.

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
 * Splits the settings into the JSON for the variable and the JSON for the file. Two kinds of setting go in the file.
 *
 * The first is `botsi.products`, which can be large, while a function's whole environment holds only 4 KB:
 * https://docs.aws.amazon.com/lambda/latest/dg/configuration-envvars.html
 *
 * The second is every setting that is newer than version 0.1.0. A deploy changes a function's environment and its code
 * in two steps, so the old code can meet the new variable. The code of version 0.1.0 refuses to start if the variable
 * holds a setting that it does not know.
 */
export function splitSettings(settings: Settings): { variable: string; file: string } {
  const { appStore, accessLevels, events, ...released } = settings;
  const { products, recheckSeconds, sharing, ...botsi } = settings.botsi;
  const { reconcile, provisionalSeconds, unseenUsers, ...access } = settings.access;
  const file = JSON.stringify({
    botsi: { products, recheckSeconds, sharing },
    access: { reconcile, provisionalSeconds, unseenUsers },
    events,
    appStore,
    accessLevels,
  });
  // A CDK token is a placeholder for a value that CloudFormation fills in during the deploy. The file is written before
  // the deploy, so a placeholder in it would never be filled in.
  if (Token.isUnresolved(file)) {
    const [setting = 'botsi.products'] =
      Object.entries({ appStore, accessLevels }).find((each) => Token.isUnresolved(JSON.stringify(each))) ?? [];
    throw new Error(`${setting} must hold plain values, not ones that CloudFormation resolves during the deploy`);
  }
  return { variable: JSON.stringify({ ...released, botsi, access }), file };
}

/**
 * The code to deploy for one function: a copy of its bundle, the settings file, and Apple's root certificate if the
 * function needs it. The settings file is part of the code, so changing it redeploys the function.
 */
export function codeWithSettings(scope: Construct, functionName: string, file: string, hasAppleRoot: boolean): Code {
  // CDK hashes a folder once and remembers the result, so different settings need different folders.
  const folder = join(Stage.of(scope)?.outdir ?? 'cdk.out', 'purchase-gateway-code', shortHash(file), functionName);
  mkdirSync(folder, { recursive: true });
  copyFileSync(join(bundlesDirectory, functionName, 'index.cjs'), join(folder, 'index.cjs'));
  writeFileSync(join(folder, SETTINGS_FILE), file);
  if (hasAppleRoot) writeFileSync(join(folder, APPLE_ROOT_FILE), APPLE_ROOT);
  return Code.fromAsset(folder);
}
