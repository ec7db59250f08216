import type { Command } from 'commander';
import { SETTINGS_FILE_NAME } from '../../infra/settings-file/schema.ts';
import { findConfig } from '../../local/config.ts';
import { isMetric } from '../../local/log-lines.ts';
import { problemWithNode } from '../../local/node-version.ts';
import type { LocalRun } from '../../local/run.ts';
import { DEFAULT_DATA_DIR } from '../../local/running-gateway.ts';
import { operations } from '../../shared/contract/operations.ts';
import { wholeNumber } from '../arguments.ts';
import { UsageError } from '../exit.ts';
import { warn } from '../output.ts';
import { onShutdown } from '../shutdown.ts';
import { globalOptions } from '../target.ts';

function requestToPaste({ url, keys, hasAdapty }: LocalRun): string {
  const [operation, body] = hasAdapty
    ? [operations['validate-paddle'], { customer_user_id: 'ada', paddle_token: 'txn_01example' }]
    : [
        operations['validate-apple'],
        {
          customerUserId: 'user-123',
          productId: 'premium_monthly',
          transactionId: '1001',
          originalTransactionId: '1001',
        },
      ];
  return `curl ${url}${operation.path} \\\n    -H 'Authorization: Api-Key ${keys.backend}' \\\n    -H 'Content-Type: application/json' \\\n    -d '${JSON.stringify(body)}'`;
}

function welcome(gateway: LocalRun): string {
  const { url, keys, simulators } = gateway;
  const [simulator] = Object.keys(simulators);
  const outage = `
Rehearse an outage of the simulated provider, then end it:
  curl ${url}/_local/${simulator}/faults -d '{"status": 500}'
  curl -X DELETE ${url}/_local/${simulator}/faults
`;
  return `purchase-gateway is running at ${url}

  Console         ${gateway.consoleUrl ?? '-'}
  Backend key     ${keys.backend}
  Operator key    ${keys.operator}
  Viewer key      ${keys.viewer}
  Webhook secret  ${keys.webhook ?? '-'} (for Adapty's and Google's notifications)
  Signing secret  ${gateway.signingSecret ?? '(set events.url to get one)'}
  Simulated       ${Object.keys(simulators).join(', ') || 'none'}

Validate a purchase:
  ${requestToPaste(gateway)}
${simulator ? outage : ''}`;
}

interface DevOptions {
  readonly port: number;
  readonly config?: string;
  readonly useProducts?: boolean;
  readonly backendKey?: string;
  readonly operatorKey?: string;
  readonly viewerKey?: string;
  readonly webhookSecret?: string;
  readonly signingSecret?: string;
}

async function dev({ port, config, useProducts, ...fixed }: DevOptions, command: Command): Promise<void> {
  const nodeProblem = problemWithNode();
  if (nodeProblem) throw new UsageError(nodeProblem);
  const { json, dataDir = DEFAULT_DATA_DIR } = globalOptions(command);
  const found = findConfig(config);
  const { startLocalRun } = await import('../../local/run.ts');
  const gateway = await startLocalRun({
    port,
    dataDir,
    config: found.config,
    useProducts: useProducts ?? found.useProducts,
    keys: {
      backend: fixed.backendKey,
      operator: fixed.operatorKey,
      viewer: fixed.viewerKey,
      webhook: fixed.webhookSecret,
    },
    signingSecret: fixed.signingSecret,
    providerKeys: { adapty: process.env.ADAPTY_SECRET_KEY, botsi: process.env.BOTSI_SECRET_KEY },
    writeLog(name, line) {
      if (!isMetric(line)) warn(`[${name}] ${line}`);
    },
  }).catch((cause) => {
    throw cause.code === 'EADDRINUSE'
      ? new UsageError(`Port ${port} is taken. Choose another with --port.`, { cause })
      : cause;
  });

  onShutdown(gateway.stop);

  for (const warning of gateway.warnings) warn(warning);
  const { url, keys } = gateway;
  console.log(
    json
      ? JSON.stringify({
          url,
          backend_key: keys.backend,
          operator_key: keys.operator,
          viewer_key: keys.viewer,
          webhook_secret: keys.webhook,
          signing_secret: gateway.signingSecret,
        })
      : welcome(gateway),
  );
}

export function addDevCommand(program: Command): void {
  program
    .command('dev')
    .description('run the gateway on this machine, with simulated providers')
    .option('--port <n>', 'the port on 127.0.0.1; 0 picks a free one', wholeNumber(0, 65_535), 8787)
    .option('--config <file>', `a JSON file of settings (default: ${SETTINGS_FILE_NAME}, if there is one)`)
    .option('--use-products', 'make the simulated Botsi sell what botsi.products says')
    .option('--backend-key <key>', 'use this backend key, not a random one')
    .option('--operator-key <key>', 'use this operator key')
    .option('--viewer-key <key>', 'use this viewer key')
    .option('--webhook-secret <key>', "use this key for Adapty's and Google's webhooks")
    .option('--signing-secret <key>', 'sign the events for events.url with this whsec_ key')
    .action(dev);
}
