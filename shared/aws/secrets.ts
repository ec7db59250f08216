// Reads the gateway's keys from AWS Secrets Manager, and caches them in each instance of a function.

import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import * as z from 'zod/mini';
import type { SecretName } from '../contract/key-formats.ts';
import { type Cached, cached } from '../lib/cached.ts';
import { DAY, MINUTE, SECOND } from '../lib/time.ts';
import { clientConfig } from './client-config.ts';
import { variable } from './environment.ts';
import { log } from './log.ts';
import { measure } from './measure.ts';
import { secretVariables } from './variable-names.ts';

const client = new SecretsManagerClient(clientConfig);

/** The shape of an error from an AWS SDK call. `httpStatusCode` is missing if no response came. */
const failedCall = z.object({ name: z.string(), $metadata: z.object({ httpStatusCode: z.optional(z.number()) }) });

/**
 * True if Secrets Manager itself failed, as with a timeout, a 500 or throttling, and so said nothing about the secret.
 * False if the secret is denied, missing or cannot be parsed.
 */
function isServiceFailure(error: unknown): boolean {
  const call = failedCall.safeParse(error instanceof Error && error.cause).data;
  if (!call) return false;
  const status = call.$metadata.httpStatusCode;
  const isClientError = status !== undefined && status >= 400 && status < 500;
  // Secrets Manager throttles with a 400, so only the error's name tells throttling from a denied or missing secret.
  // https://docs.aws.amazon.com/secretsmanager/latest/userguide/throttling.html
  return !isClientError || status === 408 || status === 429 || /Throttl|LimitExceeded/.test(call.name);
}

/** Reads a secret's text from Secrets Manager, with no cache. */
export async function readSecret(name: SecretName, abortSignal?: AbortSignal): Promise<string> {
  const command = new GetSecretValueCommand({ SecretId: variable(secretVariables[name]) });
  return (await client.send(command, { abortSignal })).SecretString ?? '';
}

/**
 * A secret that is read on first use, parsed with `parse`, and then cached for five minutes. A caller that suspects a
 * changed key can have it read again sooner, but at most every five seconds.
 *
 * While Secrets Manager is failing, the last value stays in use for up to a day, so that the gateway does not fail with
 * it. A caller then waits at most a second for a read, and a failed read is tried again after 30 s. A secret that is
 * denied, missing or cannot be parsed gets no such extension.
 */
export function cachedSecret<Value>(name: SecretName, parse: (secret: string) => Value): Cached<Value> {
  async function load(abortSignal?: AbortSignal): Promise<Value> {
    try {
      return parse(await readSecret(name, abortSignal));
    } catch (cause) {
      throw new Error(`The ${name} secret cannot be read`, { cause });
    }
  }

  function report(error: unknown): void {
    log.error('Secrets Manager is failing, so the keys that were last read stay in use', error, { secret: name });
    measure({ StaleSecrets: 1 });
  }

  return cached(load, {
    lifetimeMs: 5 * MINUTE,
    refreshIntervalMs: 5 * SECOND,
    outage: { keepMs: DAY, waitMs: SECOND, retryIntervalMs: 30 * SECOND, isOutage: isServiceFailure, report },
  });
}
