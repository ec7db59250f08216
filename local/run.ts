import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as z from 'zod/mini';
import { optionalPartsShape } from '../infra/optional-parts.ts';
import { parseSettings } from '../infra/parse-settings.ts';
import { type RunningGateway, runningFile } from '../infra/running-gateway.ts';
import { findOutput, outputNames } from '../infra/stack-outputs.ts';
import { APPLE_ROOT_FILE } from '../shared/aws/variable-names.ts';
import type { Caller } from '../shared/contract/operations.ts';
import { apiGateway } from './api-gateway.ts';
import type { LocalAws } from './aws/local-aws.ts';
import { permissionsByFunction } from './aws/roles.ts';
import type { LocalClock } from './clock.ts';
import { CONTROL_PREFIX, controls } from './controls.ts';
import { type Listening, type Serve, serve } from './http.ts';
import { functionSpecsOf, type LocalFunction } from './lambda.ts';
import type { WriteLog } from './log-lines.ts';
import { OwnKeys } from './own-keys.ts';
import { localPlatform, type Platform } from './platform.ts';
import { arrangeProviders, type ProviderKeys, SAMPLE_APP, type SimulatedProviders } from './providers.ts';
import { startRealTimeRelay } from './real-time-relay.ts';
import { type Chain, chainIn, rootOf } from './simulated/app-store/chain.ts';
import { notifyGateway } from './simulated/store/notifications.ts';
import type { Purchase } from './simulated/store/purchase.ts';
import { Template } from './template.ts';
import { templateFor } from './template-cache.ts';
import { Timeline } from './timeline.ts';

export interface LocalOptions {
  readonly port: number;
  readonly dataDir: string;
  /** Settings as a `--config` file gives them. */
  readonly config: unknown;
  /** Each takes the place of a generated one. */
  readonly keys?: Partial<Record<Caller, string | undefined>> | undefined;
  readonly signingSecret?: string | undefined;
  /** For providers that the config gives a `baseUrl`. */
  readonly providerKeys?: ProviderKeys | undefined;
  readonly writeLog: WriteLog;
}

export interface LocalRun {
  readonly url: string;
  /** Null when the console is disabled. */
  readonly consoleUrl: string | null;
  /** Null where a secret has been emptied. */
  readonly keys: Record<Caller, string | null>;
  /** What verifies the webhook, if `events.url` is set. */
  readonly signingSecret: string | undefined;
  readonly warnings: string[];
  readonly simulators: SimulatedProviders;
  readonly hasAdapty: boolean;
  readonly aws: LocalAws;
  readonly template: Template;
  readonly clock: LocalClock;
  lambda(name: string): LocalFunction;
  stop(): Promise<void>;
}

type OnStop = (undo: () => unknown) => void;

/** Leaves the note by which the CLI finds this run. */
function announce(dataDir: string, aws: LocalAws, outputs: Record<string, string>, url: string, onStop: OnStop): void {
  const urlOutput = Object.keys(outputs).find((name) => name.includes(outputNames.url)) ?? '';
  const note: RunningGateway = {
    formatVersion: 1,
    pid: process.pid,
    awsEndpoint: aws.endpoint,
    outputs: { ...outputs, [urlOutput]: url },
  };
  writeFileSync(runningFile(dataDir), JSON.stringify(note));
  onStop(() => rmSync(runningFile(dataDir), { force: true }));
}

/** Puts the stand-in's root in the place of Apple's, in this run's own copy of each function that has one. */
function trustOnly(chain: Chain, functions: Iterable<LocalFunction>): void {
  for (const { spec } of functions) {
    const file = join(dirname(spec.bundle), APPLE_ROOT_FILE);
    if (existsSync(file)) writeFileSync(file, rootOf(chain).toString());
  }
}

/** Everything that a deploy would create, with the stand-ins that it points at. */
async function deploy(
  { dataDir, config, providerKeys = {}, ...options }: LocalOptions,
  platform: Platform,
  onStop: OnStop,
) {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const clock = platform.createClock(dataDir);
  const aws = await platform.startAws(dataDir, clock);
  onStop(() => aws.stop());
  const { console: consoleProps, events, ...given } = parseSettings(z.looseObject(optionalPartsShape()), config);
  const { settings, simulators, secretKeys, warnings } = await arrangeProviders(given, providerKeys, dataDir, clock);
  for (const simulator of Object.values(simulators)) onStop(simulator.stop);

  const outdir = resolve(dataDir, 'cdk.out');
  const removeOutdir = () => rmSync(outdir, { recursive: true, force: true });
  // A run that was killed has left this folder behind.
  removeOutdir();
  onStop(removeOutdir);
  const props = { ...settings, console: consoleProps, events };
  const template = new Template(await templateFor(props, outdir), aws.endpoint);
  const outputs = template.outputs();
  const { isNew } = await aws.provision(template);
  aws.iam.permissions = permissionsByFunction(template);
  aws.secrets.generateMissing(template);
  for (const [provider, key] of secretKeys) aws.secrets.put(findOutput(outputs, provider) ?? '', key);
  const ownKeys = new OwnKeys(aws.secrets, outputs);
  ownKeys.fix({ ...options.keys, signing: options.signingSecret });

  const functions = new Map<string, LocalFunction>();
  for (const [id, spec] of functionSpecsOf(template, aws.endpoint))
    functions.set(id, platform.createFunction(spec, { aws, clock, writeLog: options.writeLog }));
  const chain = chainIn(dataDir);
  trustOnly(chain, functions.values());
  return { clock, aws, simulators, warnings, props, template, outputs, isNew, ownKeys, functions, chain };
}

async function assemble(options: LocalOptions, platform: Platform, onStop: OnStop): Promise<Omit<LocalRun, 'stop'>> {
  const deployed = await deploy(options, platform, onStop);
  const { clock, aws, simulators, warnings, props, template, ownKeys, functions, chain } = deployed;
  const firstKey = (caller: Caller): string | null => ownKeys.all(caller)[0] ?? null;
  function lambda(name: string): LocalFunction {
    const found = [...functions.values()].find(({ spec }) => spec.name === name);
    if (!found) throw new Error(`The template has no function ${name}`);
    return found;
  }

  const receiverUrl = props.events.url;
  const relay = receiverUrl && (await startRealTimeRelay(receiverUrl, () => ownKeys.all('signing')));
  if (relay) onStop(relay.stop);
  function routeDeliveries(): void {
    if (relay) lambda('deliver-events').setVariable('EVENTS_URL', clock.leadMs > 0 ? relay.url : receiverUrl);
  }
  function notify(purchase: Purchase) {
    const target = {
      gatewayUrl: api.url,
      webhookKey: firstKey('webhook') ?? '',
      app: props.appStore ?? SAMPLE_APP,
      chain,
    };
    return notifyGateway(purchase, target, clock.now());
  }
  const timeline: Timeline = new Timeline({
    ...deployed,
    simulators: Object.values(simulators),
    onClockChange: routeDeliveries,
    onRenewal: notify,
  });
  onStop(() => timeline.stop());

  const serveApi = apiGateway(template, functions);
  const webhookTarget = () => ({ url: `${api.url}/v1/webhooks/adapty`, authorization: firstKey('webhook') ?? '' });
  const serveControls = controls({ simulators, aws, clock, timeline, chain, webhookTarget, notify });
  const route: Serve = (request, ...rest) =>
    request.url?.startsWith(CONTROL_PREFIX)
      ? serveControls(request, ...rest)
      : timeline.requests.run(async () => serveApi(request, ...rest));
  const api: Listening = await serve(route, options.port);
  onStop(api.stop);

  timeline.start();
  if (!deployed.isNew) timeline.requeueAll();
  announce(options.dataDir, aws, deployed.outputs, api.url, onStop);

  return {
    url: api.url,
    consoleUrl: props.console.enabled ? `${api.url}/console` : null,
    keys: {
      backend: firstKey('backend'),
      operator: firstKey('operator'),
      viewer: firstKey('viewer'),
      webhook: firstKey('webhook'),
    },
    hasAdapty: props.adapty.enabled,
    signingSecret: ownKeys.all('signing')[0],
    ...{ warnings, simulators, aws, template, clock, lambda },
  };
}

/** Runs the synthesized stack on loopback, in this process. */
export async function startLocalRun(options: LocalOptions, platform: Platform = localPlatform): Promise<LocalRun> {
  const undoings: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    for (const undo of undoings.splice(0).reverse()) await undo();
  }
  try {
    return { ...(await assemble(options, platform, (undo) => undoings.push(undo))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
