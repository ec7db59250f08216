// Small replacements for the parts of the AWS SDK that a Lambda function does not need. trim-sdk.ts makes the bundles
// import this file in place of those modules, which shortens a cold start. Each export has the name that the SDK
// imports.

/**
 * Replaces the SDK's search for credentials. Lambda always supplies them in environment variables.
 * https://docs.aws.amazon.com/lambda/latest/dg/configuration-envvars.html
 */
export function defaultProvider(): () => Promise<Record<string, string | undefined>> {
  return async () => ({
    accessKeyId: process.env.AWS_ACCESS_KEY_ID,
    secretAccessKey: process.env.AWS_SECRET_ACCESS_KEY,
    sessionToken: process.env.AWS_SESSION_TOKEN,
  });
}

/** Replaces the reader of `~/.aws/config` and `~/.aws/credentials`. Lambda has neither file. */
export async function loadSharedConfigFiles(): Promise<Record<string, object>> {
  return { configFile: {}, credentialsFile: {} };
}

/** Other SDK modules import this constant from the module that reads config files, so its substitute needs it too. */
export const CONFIG_PREFIX_SEPARATOR = '.';

/** Replaces the cache for endpoint discovery, which none of the gateway's calls uses. */
export class EndpointCache {}
