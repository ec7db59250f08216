// The settings file, gateway.config.json: how its layers merge, what its errors say, and its JSON Schema.
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { describe, expect, inject, test } from 'vitest';
import { LOG_RETENTION_DAYS } from '../../infra/deployment-shape.ts';
import { propsFromFile } from '../../infra/environment-props.ts';
import { findConfig } from '../../local/config.ts';
import { buildSettingsSchema } from '../../scripts/settings-schema.ts';

function fileWith(content) {
  const path = join(mkdtempSync(join(inject('scratch'), 'settings-')), 'gateway.config.json');
  writeFileSync(
    path,
    typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2),
  );
  return path;
}

const MONTHLY = { accessLevel: 'premium', days: 31 };
const SETTINGS = {
  accessLevels: ['premium', 'pro'],
  botsi: { products: { monthly: MONTHLY, pass: MONTHLY } },
  appStore: { bundleId: 'com.example.app', appAppleId: 1 },
  events: { refunds: true },
  workerConcurrency: 7,
  environments: {
    local: { events: { url: 'http://127.0.0.1:3000/events' } },
    dev: { throttle: { rateLimit: 5 }, retentionDays: 3 },
    prod: {
      accessLevels: ['premium'],
      events: { url: 'https://example.com/events' },
      appStore: { forwardUrl: 'https://example.com/apple' },
      botsi: { products: { pass: { accessLevel: 'premium', lifetime: true } } },
    },
    'eu-1': {},
  },
};

describe('an environment', () => {
  const path = fileWith(SETTINGS);

  test('overrides the shared settings key by key, except in a list or a product', () => {
    expect(propsFromFile('prod', path)).toEqual({
      stageName: 'prod',
      logRetention: 90,
      workerConcurrency: 7,
      accessLevels: ['premium'],
      events: { refunds: true, url: 'https://example.com/events' },
      appStore: { ...SETTINGS.appStore, forwardUrl: 'https://example.com/apple' },
      botsi: { products: { monthly: MONTHLY, pass: { accessLevel: 'premium', lifetime: true } } },
    });
  });

  test('keeps its built-in defaults, whether or not the file names it', () => {
    const throttle = { rateLimit: 5, burstLimit: 100 };
    expect(propsFromFile('dev', path)).toMatchObject({ retainData: false, retentionDays: 3, throttle });
    expect(propsFromFile('staging', path)).toMatchObject({ retainData: false, workerConcurrency: 7 });
    expect(propsFromFile('eu-1', path)).not.toHaveProperty('retainData');
  });

  test.each(['production', 'local', 'constructor'])('cannot be %s', (name) => {
    expect(() => propsFromFile(name, path)).toThrow('Choose env from dev, staging, prod, eu-1');
  });

  test('is `local` for the local run, which sells the products and leaves out what only shapes a stack', () => {
    const { environments, workerConcurrency, ...shared } = SETTINGS;
    const events = { refunds: true, url: environments.local.events.url };
    expect(findConfig(path)).toEqual({ config: { ...shared, events }, useProducts: true });
  });
});

test('a flat file for --config may have an address at its top level, whatever its name', () => {
  const config = { events: { url: 'https://example.com/events' } };
  expect(findConfig(fileWith(config))).toEqual({ config, useProducts: false });
});

test.each([
  ['comments and trailing commas', '{\n  // Ours\n  "retentionDays": 7, /* days */\n}'],
  ['a byte order mark and Windows line ends', '\uFEFF{\r\n"retentionDays": 7\r\n}\r\n'],
  ['UTF-16, as PowerShell writes it', Buffer.from('\uFEFF{"retentionDays": 7}', 'utf16le')],
])('a file with %s is read', (_, text) => {
  expect(propsFromFile('prod', fileWith(text)).retentionDays).toBe(7);
});

test.each([
  ['{\n  "retentionDays": 7\n  "console": {}\n}', ':3:3: a comma is missing'],
  ["{ 'retentionDays': 7 }", ':1:3: this is not JSON. Put names and text in straight double quotes'],
  ['{ "botsi": {}, "botsi": {} }', ':1:16: "botsi" is given twice'],
  ['', ':1:1: a value is missing'],
  ['[]', ':1:1: settings: must be an object'],
  [
    '{"botsi": {"recheckSecond": 1}}',
    ':1:12: botsi.recheckSecond: is not a setting. Did you mean botsi.recheckSeconds?',
  ],
  ['{"alarm_email": "a@example.com"}', 'Did you mean alarmEmail?'],
  ['{"products": {}}', 'Did you mean botsi.products?'],
  ['{"enviroments": {}}', 'Did you mean environments?'],
  ['{"retry.maxAttempts": 5}', 'is written as nested objects'],
  ['{"retentionDays": "7"}', 'Remove the quotes'],
  ['{"adapty": {"secretKey": "secret_live_1"}}', 'This file never holds a secret'],
  ['{"botsi": {"products": {"a": {"accessLevel": null, "days": 3}}}}', 'does not fit this product'],
  [
    '{"botsi": {"products": {"a": {"accessLevel": "pro", "lifetme": true}}}}',
    ':1:53: botsi.products.a.lifetme: is not a field of a product. Did you mean lifetime?',
  ],
  ['{"botsi": {"products": {"a": {"access_level": "pro", "days": 3}}}}', 'Did you mean accessLevel?'],
  ['{"botsi": {"products": {"a": {"accessLevel": "pro", "days": 3, "trial_days": 1}}}}', 'Did you mean trialDays?'],
  ['{"botsi": {"products": {"a": {"accessLevel": "pro", "price": 3}}}}', 'a.price: does not fit this product'],
  ['{"domain": {}}', 'needs CDK objects'],
  ['{"events": {"url": "https://example.com"}}', ':1:13: events.url: may stand only inside an environment'],
  ['{"botsi": {"baseUrl": "https://example.com"}}', 'botsi.baseUrl: may stand only inside an environment'],
  ['{"environments": {"dev": {"logRetention": 8}}}', ':1:27: environments.dev.logRetention: Invalid option'],
  ['{"environments": {"local": {"alarmEmail": "a@example.com"}}}', 'only affects a deploy'],
  ['{"environments": {"my env": {}}}', 'must be named with letters'],
  ['{"environments": ["prod"]}', 'environments: must be an object'],
  ['{"appStore": {"appAppleId": 1}}', ':1:2: appStore.bundleId: is missing'],
  [
    '{"adapty": {"enabled": false}, "environments": {"prod": {"botsi": {"enabled": false}}}}',
    ':1:49: environments.prod: enable at least one',
  ],
])('the error for %j has the place and the fix', (text, expected) => {
  const path = fileWith(text);
  expect(() => propsFromFile('prod', path)).toThrow(expected);
  expect(() => propsFromFile('prod', path)).toThrow(`  ${path}:`);
  expect(() => propsFromFile('prod', path)).not.toThrow('secret_live_1');
});

test("the days of log retention are CDK's", () => {
  expect([...LOG_RETENTION_DAYS]).toEqual(Object.values(RetentionDays).filter(Number.isInteger));
});

describe('the JSON Schema', () => {
  const schema = JSON.parse(readFileSync('gateway.config.schema.json', 'utf8'));

  test('is up to date: run `npm run schema`', () => expect(schema).toEqual(buildSettingsSchema()));

  test('describes every setting', () => {
    const undescribed = ({ properties = {} }, prefix) =>
      Object.entries(properties).flatMap(([name, each]) =>
        each.properties ? undescribed(each, `${prefix}${name}.`) : each.description ? [] : prefix + name,
      );
    expect(undescribed(schema.properties.environments.additionalProperties, '')).toEqual([]);
  });

  test.each([
    [SETTINGS, true],
    [{ botsi: { recheckSecond: 1 } }, false],
    [{ events: { url: 'https://example.com' } }, false],
    [{ appStore: { appAppleId: 'many' } }, false],
    [{ environments: { prod: { retainData: 'yes' } } }, false],
  ])('judges %j as the gateway does', (settings, isValid) => {
    expect(new Ajv({ strict: false }).validate(schema, settings)).toBe(isValid);
  });
});
