import { CloudFormationClient, DescribeStacksCommand, GetTemplateCommand } from '@aws-sdk/client-cloudformation';
import { GetSecretValueCommand, PutSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SQSClient, StartMessageMoveTaskCommand } from '@aws-sdk/client-sqs';
import * as z from 'zod/mini';
import { findOutput } from '../infra/stack-outputs.ts';
import type { clientConfigFor } from '../local/running-gateway.ts';
import { parseNamedKeys, type SecretName } from '../shared/contract/key-formats.ts';
import type { Caller } from '../shared/contract/operations.ts';
import type { ProviderName } from '../shared/contract/stores.ts';
import { tryParseJson } from '../shared/lib/json.ts';
import { messageOf, UsageError } from './exit.ts';

export async function stackOutputs(StackName: string, region: string | undefined): Promise<Record<string, string>> {
  try {
    const { Stacks } = await new CloudFormationClient({ region }).send(new DescribeStacksCommand({ StackName }));
    return Object.fromEntries(
      (Stacks?.[0]?.Outputs ?? []).map(({ OutputKey = '', OutputValue = '' }) => [OutputKey, OutputValue]),
    );
  } catch (cause) {
    throw new Error(
      `Cannot read the stack ${StackName}: ${messageOf(cause)}. Check its name, --region and your AWS credentials.`,
      { cause },
    );
  }
}

export async function stackTemplate(StackName: string, region: string | undefined): Promise<string> {
  const { TemplateBody = '' } = await new CloudFormationClient({ region }).send(new GetTemplateCommand({ StackName }));
  return TemplateBody;
}

const templateSchema = z.object({ Resources: z.record(z.string(), z.unknown()) });
const functionSchema = z.object({
  Properties: z.object({ Environment: z.object({ Variables: z.object({ SETTINGS: z.string() }) }) }),
});
const providerSettings = z.object({ baseUrl: z.string() });
const providerUrlsSchema = z.object({ adapty: providerSettings, botsi: providerSettings });

/** The kinds of secret that hold keys by name. */
export type KeyKind = Caller | 'signing';
type ClientConfig = { region: string | undefined } | ReturnType<typeof clientConfigFor>;

const NO_WEBHOOK = 'This gateway has no webhook, because events.url is not set.';

export interface Account {
  readonly region: string | undefined;
  readonly alarmTopic: string;
  readonly backgroundConcurrency: number;
}

function accountIn(outputs: Record<string, string>, config: ClientConfig): Account | string {
  if ('endpoint' in config) return 'a local run has no AWS account';
  const alarmTopic = findOutput(outputs, 'alarmTopic');
  if (!alarmTopic) return 'the gateway is older than this command';
  return {
    region: config.region,
    alarmTopic,
    backgroundConcurrency: Number(findOutput(outputs, 'backgroundConcurrency')),
  };
}

/** A gateway as its outputs describe it, whether deployed or running locally. */
export class Deployment {
  readonly url: string;
  /** The parts with routes that are turned on. Undefined for a stack of release 0.2.0 or earlier. */
  readonly parts: string[] | undefined;
  /** Or the reason why there is none to ask. */
  readonly account: Account | string;
  readonly isLocal: boolean;
  readonly #outputs: Record<string, string>;
  readonly #secrets: SecretsManagerClient;
  readonly #sqs: SQSClient;
  readonly #readTemplate: () => Promise<string>;

  constructor(outputs: Record<string, string>, config: ClientConfig, readTemplate: () => Promise<string>) {
    const url = findOutput(outputs, 'url');
    if (!url) throw new UsageError('This stack holds no purchase gateway.');
    this.url = url;
    this.parts = findOutput(outputs, 'parts')?.split(',');
    this.account = accountIn(outputs, config);
    this.isLocal = 'endpoint' in config;
    this.#outputs = outputs;
    this.#readTemplate = readTemplate;
    this.#secrets = new SecretsManagerClient(config);
    this.#sqs = new SQSClient(config);
  }

  has(name: SecretName): boolean {
    return findOutput(this.#outputs, name) !== undefined;
  }

  #secretId(name: SecretName): string {
    const id = findOutput(this.#outputs, name);
    if (!id && name === 'signing') throw new UsageError(NO_WEBHOOK);
    if (!id && name === 'viewer') throw new UsageError('This gateway is too old to have viewer keys.');
    if (!id) throw new UsageError(`This gateway has no ${name} secret, because that provider is disabled.`);
    return id;
  }

  async read(name: SecretName): Promise<string> {
    return (await this.#secrets.send(new GetSecretValueCommand({ SecretId: this.#secretId(name) }))).SecretString ?? '';
  }

  async write(name: SecretName, SecretString: string): Promise<void> {
    await this.#secrets.send(new PutSecretValueCommand({ SecretId: this.#secretId(name), SecretString }));
  }

  /** Where the gateway calls a provider, from the settings that the template gives its functions. It never guesses. */
  async providerUrl(provider: ProviderName): Promise<string> {
    const resources = templateSchema.safeParse(tryParseJson(await this.#readTemplate())).data?.Resources ?? {};
    const urls = Object.values(resources).flatMap((resource) => {
      const settings = functionSchema.safeParse(resource).data?.Properties.Environment.Variables.SETTINGS ?? '';
      return providerUrlsSchema.safeParse(tryParseJson(settings)).data?.[provider].baseUrl ?? [];
    });
    const [url, ...others] = new Set(urls);
    if (!url || others.length > 0) throw new Error(`the stack's template does not show ${provider}.baseUrl`);
    return url;
  }

  /** Has SQS move the webhook's dead letters back to its queue. The move goes on after this returns. */
  async replayDeadEvents(): Promise<void> {
    const SourceArn = findOutput(this.#outputs, 'deadEventsQueue');
    if (!SourceArn) throw new UsageError(NO_WEBHOOK);
    const DestinationArn = findOutput(this.#outputs, 'deliveryQueue');
    await this.#sqs.send(new StartMessageMoveTaskCommand({ SourceArn, DestinationArn }));
  }

  async namedKeys(kind: KeyKind): Promise<Map<string, string>> {
    return parseNamedKeys(await this.read(kind));
  }

  async saveKeys(kind: KeyKind, keys: ReadonlyMap<string, string>): Promise<void> {
    await this.write(kind, JSON.stringify(Object.fromEntries(keys)));
  }

  /** Someone who may read only the viewers' secret still finds their key. */
  async keyNamed(name: string): Promise<string> {
    const kinds = (['operator', 'viewer'] as const).filter((kind) => this.has(kind));
    const secrets = await Promise.allSettled(kinds.map((kind) => this.namedKeys(kind)));
    const keys = secrets.flatMap((secret) => (secret.status === 'fulfilled' ? [...secret.value] : []));
    const [, key] = keys.find(([each]) => each === name) ?? [];
    if (key) return key;
    for (const secret of secrets) if (secret.status === 'rejected') throw secret.reason;
    const names = [...new Set(keys.map(([each]) => each))].join(', ');
    throw new UsageError(`No operator or viewer key is named ${name}. There are: ${names}.`);
  }

  async firstKey(caller: Caller): Promise<string | undefined> {
    return [...(await this.namedKeys(caller)).values()][0];
  }
}
