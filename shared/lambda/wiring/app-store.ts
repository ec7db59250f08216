import { X509Certificate } from 'node:crypto';
import { fileBesideCode, settings } from '../../aws/environment.ts';
import { APPLE_ROOT_FILE } from '../../aws/variable-names.ts';
import type { Reader } from '../../providers/app-store/read-signed.ts';
import { createVerifier } from '../../providers/app-store/verify.ts';

const app = settings.appStore;
const verify = app && createVerifier(new X509Certificate(fileBesideCode(APPLE_ROOT_FILE) ?? ''));

/**
 * What is needed to read Apple's signed data: a verifier that trusts Apple's root certificate, the app's ids, and the
 * current time. Undefined without the setting `appStore`.
 */
export const appleReader = (): Reader | undefined => app && verify && { verify, app, now: Date.now() };
