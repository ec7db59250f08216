import { useRef } from 'preact/hooks';
import type { PurchaseGatewayClient } from '../../../client/client.ts';
import {
  FOR_LIFE,
  type GrantResult,
  giveWithoutShortening,
  grantWithoutShortening,
  isUnfamiliarLevel,
  isUnknownProfile,
} from '../../../client/grants.ts';
import { isUndecided } from '../../../client/words.ts';
import { DAY, gatewayClock, MINUTE } from '../../model/time.ts';
import { Dialog } from '../../parts/dialog.tsx';
import { Notice } from '../../parts/states.tsx';
import { formatTime } from '../../parts/time.tsx';
import { addressOf } from '../../state/route.ts';
import { identity } from '../../state/session.ts';
import { counted } from '../../words/names.ts';
import { readPurchases } from './read-customer.ts';

export interface CustomerDialogProps {
  readonly userId: string;
  /** The level to act on, or to suggest. */
  readonly level: string;
  /** How many of the user's purchases are pending or dead-lettered. */
  readonly undecided: number;
  readonly onClose: () => void;
}

function LevelField({ suggested }: { suggested: string }) {
  const levels = identity().access_levels;
  return (
    <label htmlFor="level">
      Access level
      {levels ? (
        <select id="level" name="level">
          {levels.map((level) => (
            <option key={level} selected={level === suggested}>
              {level}
            </option>
          ))}
        </select>
      ) : (
        <input
          id="level"
          name="level"
          required
          pattern=".*\S.*"
          placeholder="e.g. premium"
          autocomplete="off"
          autocapitalize="off"
          defaultValue={suggested}
        />
      )}
    </label>
  );
}

function Terms({ level, days, chosen }: { level: string; days: number[]; chosen: number }) {
  return (
    <div class="fields">
      <LevelField suggested={level} />
      <label>
        For how long
        <select name="days">
          {days.map((each) => (
            <option key={each} value={each} selected={each === chosen}>
              {each === FOR_LIFE ? 'For life' : counted(each, 'day')}
            </option>
          ))}
        </select>
      </label>
    </div>
  );
}

const termsIn = (form: FormData, now: number) => ({
  level: String(form.get('level')).trim(),
  end: now + Number(form.get('days')) * DAY,
});

function outcomeOf(level: string, { granted, end }: GrantResult): string {
  const access = `${level} ${end === FOR_LIFE ? 'for life' : `until ${formatTime(end)}`}`;
  return granted ? `They now have ${access}.` : `They already have ${access}. Nothing was changed.`;
}

export function Grant({ userId, level: suggested, onClose }: CustomerDialogProps) {
  async function act(client: PurchaseGatewayClient, form: FormData): Promise<string> {
    const now = await gatewayClock.read(client);
    const { level, end } = termsIn(form, now);
    return outcomeOf(level, await grantWithoutShortening(client, userId, level, end, now));
  }
  return (
    <Dialog title="Grant access in Adapty" confirm="Grant" act={act} onClose={onClose}>
      <p>
        This gives the access level in Adapty from now, without a payment, so Adapty must be working. A grant never
        shortens what the customer already has.
      </p>
      <Terms level={suggested} days={[1, 3, 7, 14, 30, 90, 365, FOR_LIFE]} chosen={30} />
    </Dialog>
  );
}

export function GiveTemporary({ userId, level: suggested, onClose }: CustomerDialogProps) {
  const queried = useRef<string>(undefined);
  async function act(client: PurchaseGatewayClient, form: FormData): Promise<string> {
    const now = await gatewayClock.read(client);
    const { level, end } = termsIn(form, now);
    if (queried.current !== level && (await isUnfamiliarLevel(client, identity(), userId, level))) {
      queried.current = level;
      throw new Error(
        `“${level}” is not an access level that this customer has had before. Check its spelling and case. If it is right, press “Give access” again.`,
      );
    }
    // The gateway allows 90 days by its own clock, which `now` may be slightly ahead of.
    const expiry = Math.min(end, now + 90 * DAY - 10 * MINUTE);
    return outcomeOf(level, await giveWithoutShortening(client, userId, level, expiry));
  }
  return (
    <Dialog title="Give temporary access" confirm="Give access" act={act} onClose={onClose}>
      <p>
        This lets the customer in at once, without a payment, and ends by itself. It works even while Adapty or Botsi is
        failing, and changes nothing that they have paid for.
      </p>
      <Terms level={suggested} days={[1, 3, 7, 14, 30, 90]} chosen={3} />
    </Dialog>
  );
}

export function EndTemporary({ userId, level, onClose }: CustomerDialogProps) {
  const act = (client: PurchaseGatewayClient) =>
    client.endTemporaryAccess(userId, level).then(() => `Ended the temporary access to ${level}.`);
  return (
    <Dialog title={`End temporary access to ${level}?`} confirm="End access" isDangerous act={act} onClose={onClose}>
      <p>The customer keeps whatever they have paid for or were granted.</p>
    </Dialog>
  );
}

export function Revoke({ userId, level, onClose }: CustomerDialogProps) {
  const act = (client: PurchaseGatewayClient) =>
    client.revokeAccess(userId, { access_level_id: level }).then(() => `Revoked ${level}.`);
  return (
    <Dialog title={`Revoke ${level}?`} confirm="Revoke" isDangerous act={act} onClose={onClose}>
      <p>
        Adapty takes the level away now, even if it was paid for. Nothing is refunded or cancelled, and a subscription
        that still renews will give it back.
      </p>
    </Dialog>
  );
}

export function Erase({ userId, undecided, onClose }: CustomerDialogProps) {
  async function act(client: PurchaseGatewayClient, form: FormData): Promise<string> {
    const force = form.has('force');
    if (form.has('profile')) {
      // Deleting the profile erases undecided purchases without asking, and one may have arrived since the page loaded.
      if (!force && (await readPurchases(userId)).some(isUndecided))
        throw new Error(
          'A purchase of theirs has just arrived, and is not confirmed yet. Cancel, and look at it first.',
        );
      await client.deleteProfile(userId).catch((error) => isUnknownProfile(error) || Promise.reject(error));
    }
    await client.eraseUser(userId, { force });
    // Their page must not stay, nor be what Back returns to.
    location.replace(addressOf.overview);
    return form.has('profile') ? 'Erased from the gateway and from Adapty.' : 'Erased from the gateway.';
  }
  return (
    <Dialog title="Erase this customer?" confirm="Erase for good" isDangerous asksNoReason act={act} onClose={onClose}>
      <p class="subject">{userId}</p>
      <p>
        The gateway forgets their purchases, tokens, temporary access and history. This cannot be undone, and it cancels
        no subscription, so do that at the store first. Botsi keeps its own data until you ask it not to.
      </p>
      {identity().providers.includes('adapty') && (
        <label class="tick">
          <input type="checkbox" name="profile" defaultChecked />
          Also delete their Adapty profile, with its levels
        </label>
      )}
      {undecided > 0 && (
        <>
          <Notice tone="warn">
            They have {counted(undecided, 'purchase')} that the provider has not confirmed, so they may have paid for
            something that they have not got.
          </Notice>
          <label class="tick">
            <input type="checkbox" name="force" required />
            Erase them anyway
          </label>
        </>
      )}
    </Dialog>
  );
}
