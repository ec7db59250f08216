import { describe, expect, test } from 'vitest';
import { findOutput } from '../../infra/stack-outputs.ts';
import { awsError } from '../../local/aws/call.ts';
import { playAccount } from '../support/aws-account.ts';
import { runCli } from '../support/cli.ts';
import { useGateway, useGatewayWithReceiver } from '../support/gateway.ts';
import { A } from '../support/requests.ts';

const [ENTER, ESC, CTRL_C, CTRL_D] = ['\r', '\x1b', '\x03', '\x04'];

/** Runs `connect`, and checks that it printed no provider's key. */
async function connectTo(gateway, args, options) {
  const target = args.includes('--stack') ? [] : ['--data-dir', gateway.dataDir];
  const run = await runCli(['connect', ...target, ...args], options);
  for (const key of [gateway.adapty?.key, gateway.botsi?.key, 'a-wrong-key'].filter(Boolean))
    expect(run.stdout + run.stderr).not.toContain(key);
  if (!args.includes('--json')) return run;
  const { provider_keys, dashboards, doctor } = JSON.parse(run.stdout);
  const values = Object.fromEntries(dashboards.map(({ id, values }) => [id, values]));
  return { ...run, values, doctor, results: provider_keys.map(({ result }) => result) };
}

describe('with every part on', () => {
  const { gateway } = useGatewayWithReceiver();
  const connect = (args, options) => connectTo(gateway, args, options);
  const secretId = (name) => findOutput(gateway.local.template.outputs(), name);
  const stored = (name) => gateway.aws.secrets.get(secretId(name));

  /** Leaves a provider's secret with no value, as a first deploy does. */
  const empty = (...names) => {
    for (const name of names) gateway.aws.secrets.put(secretId(name), undefined);
  };

  test('after a first deploy, stores the keys, prints values that work, and prints the same again', async () => {
    const { env } = await playAccount(gateway);
    empty('adapty');
    gateway.setSecret('botsi', 'a-wrong-key');
    expect((await gateway.asUser('ada', 'GET', `${A}/profile/`)).status).toBe(502);
    const pasted = {
      ADAPTY_SECRET_KEY: ` Api-Key ${gateway.adapty.key}\r\n`,
      BOTSI_SECRET_KEY: `"${gateway.botsi.key}"`,
    };
    const first = await connect(['--stack', 'shop', '--json'], { env: { ...env, ...pasted } });

    expect(first).toMatchObject({ code: 0, results: ['stored', 'stored'] });
    expect(first.doctor).toContainEqual(expect.objectContaining({ check: 'sweep', result: 'ok' }));
    expect([stored('adapty'), stored('botsi')]).toEqual([gateway.adapty.key, gateway.botsi.key]);
    const { adapty, google, initial } = JSON.parse(stored('webhook'));
    expect(initial).toBe(gateway.keys.webhook);
    expect(first.values).toEqual({
      adapty: { url: `${gateway.url}/v1/webhooks/adapty`, authorization: adapty },
      app_store: { url: `${gateway.url}/v1/webhooks/app-store` },
      play_store: { url: `${gateway.url}/v1/webhooks/play-store?key=${google}` },
      backend: { url: gateway.url, key: gateway.keys.backend, signing_secret: gateway.local.signingSecret },
    });
    const asAdapty = { method: 'POST', headers: { Authorization: adapty }, body: '{}' };
    expect((await fetch(first.values.adapty.url, asAdapty)).status).toBe(200);

    const again = await connect(['--stack', 'shop', '--json'], { env: { ...env, ADAPTY_SECRET_KEY: 'a-wrong-key' } });
    expect(again).toMatchObject({ code: 0, results: ['kept', 'kept'], values: first.values });
    expect(again.stdout).toContain('ADAPTY_SECRET_KEY was not used');
  });

  test('with no terminal, stores no refused key, says what is missing, and does the rest', async () => {
    empty('adapty', 'botsi');
    const { code, stdout } = await connect([], { env: { ADAPTY_SECRET_KEY: 'a-wrong-key', BOTSI_SECRET_KEY: ' ' } });

    expect([code, stored('adapty'), stored('botsi')]).toEqual([1, undefined, undefined]);
    for (const text of [
      'Adapty refused',
      'Set BOTSI_SECRET_KEY',
      '"Never expire"',
      'local run',
      'store each key first',
    ])
      expect(stdout).toContain(text);
    expect(stdout).not.toContain('Look for a policy');
  });

  test('while the providers are down, fills an empty secret, replaces no key, and exits with 3', async () => {
    empty('adapty');
    for (const provider of [gateway.adapty, gateway.botsi]) provider.fail({ status: 500 });
    const env = { ADAPTY_SECRET_KEY: gateway.adapty.key, BOTSI_SECRET_KEY: 'a-wrong-key' };

    expect(await connect(['--json'], { env })).toMatchObject({
      code: 3,
      results: ['stored_untested', 'kept_untested'],
    });
    expect([stored('adapty'), stored('botsi')]).toEqual([gateway.adapty.key, gateway.botsi.key]);
  });

  test('a secret that cannot be read is not overwritten', async () => {
    const { secrets } = gateway.aws;
    secrets.answer = (call) => awsError(call, 400, 'AccessDeniedException', 'not allowed');
    const run = await connect([], { env: { ADAPTY_SECRET_KEY: gateway.adapty.key } });
    delete secrets.answer;
    expect(run).toMatchObject({ code: 1, stderr: 'error: Cannot read the adapty secret: not allowed\n' });
  });

  test('uses a rotated webhook key, and escapes it in the URL', async () => {
    gateway.setSecret('webhook', JSON.stringify({ 'google-2027': 'a+key&with#signs/in=it' }));
    const { values } = await connect(['--json']);
    expect(new URL(values.play_store.url).searchParams.get('key')).toBe('a+key&with#signs/in=it');
  });

  test('in a terminal, asks again after a refusal, ignores a stray Enter, and skips on Esc', async () => {
    empty('adapty', 'botsi');
    const { code, stderr } = await connect([], {
      typed: [`a-wrong-key${ENTER}`, `${ENTER} ${gateway.adapty.key} ${ENTER}`, ESC],
    });

    expect(stderr).toContain('Adapty refused the pasted key');
    expect([code, stored('adapty'), stored('botsi')]).toEqual([1, gateway.adapty.key, undefined]);
  });

  test.each([CTRL_C, CTRL_D])('%j at a question stops, and keeps what was stored', async (keystroke) => {
    empty('adapty', 'botsi');
    const run = await connect([], { typed: [gateway.adapty.key + ENTER, keystroke] });

    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining('Stopped') });
    expect([stored('adapty'), stored('botsi')]).toEqual([gateway.adapty.key, undefined]);
  });
});

describe('with only Botsi and no webhook', () => {
  const gateway = useGateway({ adapty: { enabled: false } });

  test('leaves out Adapty and the signing secret', async () => {
    const { code, results, values } = await connectTo(gateway, ['--json']);
    expect([code, results, Object.keys(values)]).toEqual([0, ['kept'], ['app_store', 'play_store', 'backend']]);
    expect(Object.keys(values.backend)).toEqual(['url', 'key']);
  });
});

test('a gateway that is named only by its URL is refused at once', async () => {
  const run = await runCli(['connect', '--url', 'http://127.0.0.1:9', '--key', 'k']);
  expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining('--stack') });
});
