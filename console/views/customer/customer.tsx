import type { FunctionComponent } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Access, Purchase } from '../../../client/client.ts';
import { isUndecided, latestSubmission, storeNames } from '../../../client/words.ts';
import { isPending } from '../../model/purchase.ts';
import { SECOND } from '../../model/time.ts';
import { PurchaseBadges } from '../../parts/badge.tsx';
import { Icon } from '../../parts/icon.tsx';
import { Card, Page } from '../../parts/page.tsx';
import { Empty, Loaded } from '../../parts/states.tsx';
import { Elapsed, Time } from '../../parts/time.tsx';
import { addressOf } from '../../state/route.ts';
import { canAct, identity } from '../../state/session.ts';
import { useLoad } from '../../state/use-load.ts';
import { type CustomerDialogProps, EndTemporary, Erase, GiveTemporary, Grant, Revoke } from './dialogs.tsx';
import { History, useHistory } from './history.tsx';
import { Levels } from './levels.tsx';
import { readAccess, readPurchases } from './read-customer.ts';

const REFRESH_WHILE_PENDING_MS = 5 * SECOND;

const PurchaseList = ({ purchases }: { purchases: Purchase[] }) => (
  <ul class="rows bought">
    {purchases.map((purchase) => (
      <li key={purchase.id}>
        <div class="grow">
          <a class="covering" href={addressOf.purchase(purchase.id)}>
            {storeNames[purchase.store]} <code>{purchase.token_hint}</code>
          </a>
          <small>
            <Time at={purchase.created_at} />
          </small>
        </div>
        <PurchaseBadges purchase={purchase} />
      </li>
    ))}
  </ul>
);

function CheckByName({ onAsk }: { onAsk: (level: string) => void }) {
  function submit(event: SubmitEvent & { currentTarget: HTMLFormElement }): void {
    event.preventDefault();
    onAsk(String(new FormData(event.currentTarget).get('level')).trim());
    event.currentTarget.reset();
  }
  return (
    <form class="card-foot" onSubmit={submit}>
      <input
        name="level"
        required
        pattern=".*\S.*"
        aria-label="A level to check"
        placeholder="Another access level"
        autocomplete="off"
        autocapitalize="off"
      />
      <button type="submit">Check</button>
    </form>
  );
}

export function Customer({ id }: { id: string }) {
  const [asking, setAsking] = useState<{ Dialog: FunctionComponent<CustomerDialogProps>; level: string }>();
  const wanted = useRef({ named: new Set<string>(), afresh: false, statuses: '', isErasing: false }).current;

  const access = useLoad(() => {
    const { afresh } = wanted;
    wanted.afresh = false;
    return readAccess(id, [...wanted.named], afresh);
  });
  const purchases = useLoad(
    async () => {
      const all = await readPurchases(id);
      // A purchase that settles while the page is open changes the customer's access.
      const statuses = all.map((purchase) => latestSubmission(purchase).status).join();
      if (wanted.statuses && wanted.statuses !== statuses && !wanted.isErasing) access.reload();
      wanted.statuses = statuses;
      return all;
    },
    { refreshMs: (all) => (all?.some(isPending) ? REFRESH_WHILE_PENDING_MS : undefined) },
  );

  const history = useHistory(id, access);

  function reload(): void {
    access.reload();
    purchases.reload();
  }
  function checkAfresh(): void {
    wanted.afresh = true;
    reload();
  }
  function checkByName(level: string): void {
    wanted.named.add(level);
    access.reload();
  }

  function ask(
    Dialog: FunctionComponent<CustomerDialogProps>,
    level = access.data?.levels[0]?.access_level_id ?? '',
  ): void {
    // Reading the access of a customer who has been erased would store them again, and publish an event about them.
    wanted.isErasing = Dialog === Erase;
    setAsking({ Dialog, level });
  }
  // Only Adapty can revoke. Its levels can name a mobile store too, so Botsi's are recognised by the user's purchases.
  const canRevoke = ({ active, store, provisional }: Access) =>
    active &&
    !provisional &&
    store !== 'gateway' &&
    !purchases.data?.some((each) => each.provider === 'botsi' && each.store === store);

  const actions = canAct() && (
    <>
      {identity().providers.includes('adapty') && (
        <button type="button" onClick={() => ask(Grant)}>
          Grant
        </button>
      )}
      <button type="button" class="primary" onClick={() => ask(GiveTemporary)}>
        <Icon name="clock" />
        Give temporary access
      </button>
    </>
  );
  const freshness = (
    <>
      {access.data?.asOf && (
        <span>
          Checked <Elapsed at={access.data.asOf} />
        </span>
      )}
      <button type="button" aria-busy={access.isLoading} onClick={checkAfresh}>
        <Icon name="replay" />
        Check again
      </button>
    </>
  );

  return (
    <Page kind="Customer" title={id} actions={actions}>
      <div class="columns">
        <div class="stack">
          <Card title="Access" aside={freshness}>
            <Loaded load={access}>
              {(data) => (
                <>
                  <Levels
                    access={data}
                    history={history.load.data?.entries ?? []}
                    canRevoke={canRevoke}
                    onRevoke={(level) => ask(Revoke, level)}
                    onEndTemporary={(level) => ask(EndTemporary, level)}
                  />
                  <CheckByName onAsk={checkByName} />
                </>
              )}
            </Loaded>
          </Card>
          <History history={history} access={access} purchases={purchases.data ?? []} />
        </div>
        <div class="stack">
          <Card title="Purchases">
            <Loaded load={purchases}>
              {(all) =>
                all.length > 0 ? (
                  <PurchaseList purchases={all} />
                ) : (
                  <Empty icon="receipt" title="No purchases">
                    If they paid, it never reached the gateway under this user id, or its record is too old to be kept.
                    Ask whether they have another account, or search for the store's id of the payment.
                  </Empty>
                )
              }
            </Loaded>
          </Card>
          {canAct() && (
            <Card title="Their data">
              <div class="card-body">
                <p class="muted">Erase all that the gateway holds, for a customer who asks to be forgotten.</p>
                <button type="button" class="risky" onClick={() => ask(Erase)}>
                  Erase customer
                </button>
              </div>
            </Card>
          )}
        </div>
      </div>
      {asking && (
        <asking.Dialog
          userId={id}
          level={asking.level}
          undecided={purchases.data?.filter(isUndecided).length ?? 0}
          onClose={() => {
            setAsking(undefined);
            if (!wanted.isErasing) reload();
            wanted.isErasing = false;
          }}
        />
      )}
    </Page>
  );
}
