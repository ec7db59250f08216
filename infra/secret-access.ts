// Lets a Lambda function read a secret in Secrets Manager, and gives the id to read it by. Most of the cases here are
// for secrets that the user imported through the `secrets` prop, which may lack a full ARN or have their own KMS key.
//
// A secret's full ARN ends in a hyphen and six random characters. A partial ARN lacks that ending.

import { Stack, Token, TokenComparison } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IAlias, IKey } from 'aws-cdk-lib/aws-kms';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';

/** True only if the two values are known to differ. A value that is filled in during the deploy is not known yet. */
const differ = (one: string, other: string): boolean => Token.compareStrings(one, other) === TokenComparison.DIFFERENT;

/**
 * The id by which the functions and the CLI request a secret from Secrets Manager. That is its full ARN, if known.
 * Otherwise it is its name where possible, because Secrets Manager mistakes a partial ARN for a full one when the name
 * itself ends in a hyphen and six characters, such as `-adapty`.
 * https://docs.aws.amazon.com/secretsmanager/latest/userguide/troubleshoot.html#ARN_secretnamehyphen
 */
export function secretIdOf(secret: ISecret, reader: Construct): string {
  if (secret.secretFullArn) return secret.secretFullArn;
  const { account, region } = Stack.of(reader);
  // A name finds a secret only in the reader's own account and region, so any other secret needs its partial ARN.
  if (differ(secret.env.account, account) || differ(secret.env.region, region)) return secret.secretArn;
  // The name is cut from the ARN, because CDK's `secretName` makes the same mistake and would drop `-adapty`.
  return secret.secretArn.split(':secret:')[1] ?? secret.secretName;
}

const isAlias = (key: IKey): key is IAlias => 'aliasName' in key;

/** A statement that allows decrypting with a secret's KMS key, but only through Secrets Manager. */
function decryptForSecretsManager(key: IKey, { env }: ISecret): PolicyStatement {
  const statement = new PolicyStatement({
    actions: ['kms:Decrypt'],
    resources: [isAlias(key) ? key.keyArn.replace(/:alias\/.*$/, ':key/*') : key.keyArn],
    conditions: { StringEquals: { 'kms:ViaService': `secretsmanager.${env.region}.amazonaws.com` } },
  });
  // In a policy, an alias's ARN does not stand for its key. So for an alias the statement covers all keys, and this
  // condition narrows it to the key that has the alias.
  // https://docs.aws.amazon.com/kms/latest/developerguide/alias-authorization.html
  if (isAlias(key)) statement.addCondition('ForAnyValue:StringEquals', { 'kms:ResourceAliases': key.aliasName });
  return statement;
}

/** A statement that allows reading a secret. After a partial ARN, `-??????` matches the ending of the full one. */
const readSecret = ({ secretFullArn, secretArn }: ISecret): PolicyStatement =>
  new PolicyStatement({
    actions: ['secretsmanager:GetSecretValue'],
    resources: [secretFullArn ?? `${secretArn}-??????`],
  });

/**
 * Allows a function to read a secret, and to decrypt it if it has its own KMS key.
 *
 * `onlyInRole` changes only the function's role, and is for a function in a nested stack. CDK's `grantRead` would also
 * name the role in the policy of the secret's key. The key would then depend on the nested stack, which depends on the
 * secret, which depends on the key.
 */
export function allowReading(secret: ISecret, lambda: LambdaFunction, { onlyInRole }: { onlyInRole: boolean }): void {
  if (onlyInRole) lambda.addToRolePolicy(readSecret(secret));
  else secret.grantRead(lambda);
  // The role itself must allow decryption too. `grantRead` allows it only in the key's own policy, which CDK cannot
  // change if the key is imported.
  // https://github.com/aws/aws-cdk/issues/20087
  if (secret.encryptionKey) lambda.addToRolePolicy(decryptForSecretsManager(secret.encryptionKey, secret));
}
