import { randomBytes } from 'node:crypto';
import { SIGNING_PREFIX } from '../shared/contract/webhook.ts';
import type { KeyKind } from './deployment.ts';

/** Makes one of the gateway's own keys. A signing key has the form that Standard Webhooks libraries expect. */
export const generateKey = (kind: KeyKind): string =>
  kind === 'signing' ? SIGNING_PREFIX + randomBytes(32).toString('base64') : randomBytes(24).toString('hex');
