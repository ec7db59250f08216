// Starts a local run: the whole gateway on this machine. The CLI's `dev` command, the demo and the tests call
// `startLocalRun`.
//
// The run synthesizes the same CloudFormation template as a deploy, and creates what that describes in simulated AWS
// services. It then serves two things on one port: the gateway's API, and the `/_local/` routes that steer the run.

import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as z from 'zod/mini';
import { optionalPartsShape } from '../infra/optional-parts.ts';
import { parseSettings } from '../infra/parse-settings.ts';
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
import { type RunningGateway, runningFile } from './running-gateway.ts';
import { type Chain, chainIn, rootOf } from './simulated/app-store/chain.ts';
import { notifyGateway } from './simulated/store/notifications.ts';
import type { Purchase } from './simulated/store/purchase.ts';
import { Template } from './template.ts';
import { templateFor } from './template-cache.ts';
import { Timeline } from './timeline.ts';

export interface LocalOptions {
  readonly port: number;
  /** The folder that keeps the table, the keys and the clock between runs. */
  readonly dataDir: string;
  /** Settings as a `--config` file gives them. */
  readonly config: unknown;
  /** Keys for the callers, to be used in place of the generated ones. */
  readonly keys?: Partial<Record<Caller, string | undefined>> | undefined;
  /** The key that signs the webhook, to be used in place of the generated one. */
  readonly signingSecret?: string | undefined;
  /** The keys of the providers that are not simulated, because the config gives them a `baseUrl`. */
  readonly providerKeys?: ProviderKeys | undefined;
  /** Makes the simulated Botsi sell what `botsi.products` says. Other products go by the words in their ids. */
  readonly useProducts?: boolean | undefined;
  readonly writeLog: WriteLog;
}

export interface LocalRun {
  readonly url: string;
  /** The URL of the web console, or null if the console is disabled. */
  readonly consoleUrl: string | null;
  /** One key for each kind of caller. It is null if that kind's secret has been emptied. */
  readonly keys: Record<Caller, string | null>;
  /** The key with which a receiver verifies the webhook, if `events.url` is set. */
  readonly signingSecret: string | undefined;
  readonly warnings: string[];
  readonly simulators: SimulatedProviders;
  readonly hasAdapty: boolean;
  readonly aws: LocalAws;
  readonly template: Template;
  readonly clock: LocalClock;
  /** Finds a function by its name, such as `sweep`. */
  lambda(name: string): LocalFunction;
  stop(): Promise<void>;
}

/** Registers a clean-up step. The steps run in reverse order when the run stops or fails to start. */
type OnStop = (undo: () => unknown) => void;

/**
 * Writes the file through which the CLI finds this run. It holds the stack's outputs, with the local URL in place of
 * the one that the API would have on AWS.
 */
function writeRunningFile(
  dataDir: string,
  aws: LocalAws,
  outputs: Record<string, string>,
  url: string,
  onStop: OnStop,
): void {
  const urlOutput = Object.keys(outputs).find((name) => name.includes(outputNames.url)) ?? '';
  const running: RunningGateway = {
    formatVersion: 1,
    pid: process.pid,
    awsEndpoint: aws.endpoint,
    outputs: { ...outputs, [urlOutput]: url },
  };
  writeFileSync(runningFile(dataDir), JSON.stringify(running));
  onStop(() => rmSync(runningFile(dataDir), { force: true }));
}

/**
 * Makes the functions trust the simulated App Store, which signs with `chain`, and not Apple. It overwrites Apple's
 * root certificate in this run's own copy of each function that has one.
 */
function trustOnly(chain: Chain, functions: Iterable<LocalFunction>): void {
  for (const { spec } of functions) {
    const file = join(dirname(spec.bundle), APPLE_ROOT_FILE);
    if (existsSync(file)) writeFileSync(file, rootOf(chain).toString());
  }
}

/** Creates everything that a deploy would, and starts the simulated providers that the functions will call. */
async function deploy(
  { dataDir, config, providerKeys = {}, useProducts, ...options }: LocalOptions,
  platform: Platform,
  onStop: OnStop,
) {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const clock = platform.createClock(dataDir);
  const aws = await platform.startAws(dataDir, clock);
  onStop(() => aws.stop());
  const { console: consoleProps, events, ...given } = parseSettings(z.looseObject(optionalPartsShape()), config);
  const { settings, simulators, secretKeys, warnings } = await arrangeProviders(
    given,
    providerKeys,
    dataDir,
    clock,
    useProducts,
  );
  for (const simulator of Object.values(simulators)) onStop(simulator.stop);

  const outdir = resolve(dataDir, 'cdk.out');
  const removeOutdir = () => rmSync(outdir, { recursive: true, force: true });
  // A run that was killed leaves this folder behind, so it is removed before the start as well as at the end.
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

/** Deploys the gateway locally, and then starts its HTTP server and its background work. */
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
  /**
   * While the clock is ahead, events go through the relay, which signs them again with the real time. Otherwise the
   * receiver would refuse their timestamps.
   */
  function routeDeliveries(): void {
    if (relay) lambda('deliver-events').setVariable('EVENTS_URL', clock.leadMs > 0 ? relay.url : receiverUrl);
  }
  /** Posts Apple's or Google's notification about a purchase to the gateway, if a test has turned those on for it. */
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

  const serveApi = apiGateway(template, functions, clock);
  const webhookTarget = () => ({ url: `${api.url}/v1/webhooks/adapty`, authorization: firstKey('webhook') ?? '' });
  const serveControls = controls({ simulators, aws, clock, timeline, chain, webhookTarget, notify });
  const route: Serve = (request, ...rest) =>
    request.url?.startsWith(CONTROL_PREFIX)
      ? serveControls(request, ...rest)
      : timeline.requests.run(async () => serveApi(request, ...rest));
  const api: Listening = await serve(route, options.port);
  onStop(api.stop);

  timeline.start();
  // The queues are only in memory, so the purchases that an earlier run left pending need new messages.
  if (!deployed.isNew) timeline.requeueAll();
  writeRunningFile(options.dataDir, aws, deployed.outputs, api.url, onStop);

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

/**
 * Starts a local run in this process, listening on loopback. If the start fails, whatever it had started is stopped.
 */
export async function startLocalRun(options: LocalOptions, platform: Platform = localPlatform): Promise<LocalRun> {
  const cleanUps: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    for (const undo of cleanUps.splice(0).reverse()) await undo();
  }
  try {
    return { ...(await assemble(options, platform, (undo) => cleanUps.push(undo))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
