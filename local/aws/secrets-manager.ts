import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod';
import { Journal } from '../journal.ts';
import { nameIn, type Template } from '../template.ts';
import { type AwsAnswer, type AwsCall, awsError, jsonAnswer } from './call.ts';

const inputSchema = z.object({ SecretId: z.string(), SecretString: z.string().optional() });
const generatedSchema = z.object({ GenerateStringKey: z.string(), PasswordLength: z.number() });

/**
 * Simulates Secrets Manager's `GetSecretValue` and `PutSecretValue` for the local run. The secrets that the stack
 * generates, which hold the gateway's own keys, are kept on disk and so survive a restart. A provider's key may be a
 * real one, and is only ever held in memory.
 */
export class SecretsManager {
  readonly #kept: Journal<string>;
  readonly #inMemory = new Map<string, string>();

  constructor(dataDir: string) {
    this.#kept = new Journal(join(dataDir, 'secrets.jsonl'));
  }

  /**
   * Generates a value for each secret that CloudFormation would generate one for, unless an earlier run has done so.
   */
  generateMissing(template: Template): void {
    for (const { id, properties } of template.resources('AWS::SecretsManager::Secret', {
      GenerateSecretString: generatedSchema.optional(),
    })) {
      const recipe = properties.GenerateSecretString;
      if (!recipe || this.#kept.get(id) !== undefined) continue;
      this.#kept.set(
        id,
        JSON.stringify({ [recipe.GenerateStringKey]: randomBytes(recipe.PasswordLength / 2).toString('hex') }),
      );
    }
  }

  get(secretId: string): string | undefined {
    return this.#kept.get(nameIn(secretId)) ?? this.#inMemory.get(nameIn(secretId));
  }

  /** Sets a secret's value: on disk if the secret is a generated one, and otherwise in memory. */
  put(secretId: string, value: string): void {
    const id = nameIn(secretId);
    (this.#kept.get(id) === undefined ? this.#inMemory : this.#kept).set(id, value);
  }

  /** Answers a call from an AWS SDK. */
  answer(call: AwsCall): AwsAnswer {
    const { SecretId, SecretString } = inputSchema.parse(call.input);
    if (call.operation === 'PutSecretValue' && SecretString) {
      this.put(SecretId, SecretString);
      return jsonAnswer(200, { ARN: SecretId });
    }
    if (call.operation !== 'GetSecretValue')
      return awsError(call, 400, 'InvalidRequestException', `${call.operation} is not served locally`);
    const value = this.get(SecretId);
    if (value === undefined) return awsError(call, 400, 'ResourceNotFoundException', 'The secret has no value');
    return jsonAnswer(200, { ARN: SecretId, SecretString: value });
  }
}
