// The key is kept in sessionStorage, which survives a reload, belongs to one tab, and ends with it.

import { GatewayError, type Identity, PurchaseGatewayClient } from '../../client/client.ts';
import { gatewayClock } from '../model/time.ts';
import { explain } from '../words/errors.ts';
import { Shared } from './shared.ts';

/** This script is at <gateway>/console/console.js, whatever the stage or base path. */
export const gatewayUrl = new URL('..', import.meta.url).href.replace(/\/$/, '');

const KEY_ITEM = `operator key for ${gatewayUrl}`;

const REFUSED = 'The gateway no longer accepts your key. Sign in again.';

interface Session {
  readonly client?: PurchaseGatewayClient;
  readonly identity?: Identity;
  readonly notice?: string;
  /** The key that this tab has kept is being checked. */
  readonly isResuming?: boolean;
}

const keptKey = sessionStorage.getItem(KEY_ITEM);

export const session = new Shared<Session>({ isResuming: keptKey !== null });

function signedIn(): Required<Pick<Session, 'client' | 'identity'>> {
  const { client, identity } = session.value;
  if (!client || !identity) throw new Error('you are signed out');
  return { client, identity };
}

export const gateway = (): PurchaseGatewayClient => signedIn().client;
export const identity = (): Identity => signedIn().identity;

/** A viewer is offered nothing that the gateway would refuse. */
export const canAct = (): boolean => identity().key.kind === 'operator';

export async function signIn(key: string): Promise<void> {
  const client = new PurchaseGatewayClient({ url: gatewayUrl, key, retries: 1, fetch: gatewayClock.fetch });
  const found = await client.getIdentity();
  if (found.key.kind === 'backend')
    throw new Error('This is a backend key. The console needs an operator or viewer key.');
  sessionStorage.setItem(KEY_ITEM, key);
  session.set({ client, identity: found });
}

export function signOut(notice?: string): void {
  sessionStorage.removeItem(KEY_ITEM);
  session.set({ notice });
}

export const hasCode = (error: unknown, ...codes: string[]): error is GatewayError =>
  error instanceof GatewayError && codes.includes(error.code ?? '');

export function signOutIfRefused(error: unknown): void {
  if (session.value.client && hasCode(error, 'unauthorized')) signOut(REFUSED);
}

/** After a reload. The key stays unless it is refused, so that another reload can still resume. */
export async function resume(): Promise<void> {
  if (keptKey === null) return;
  await signIn(keptKey).catch((error) =>
    hasCode(error, 'unauthorized') ? signOut(REFUSED) : session.set({ notice: explain(error) }),
  );
}
