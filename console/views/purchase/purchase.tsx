import type { Purchase } from '../../../client/client.ts';
import { asSentence, latestSubmission, providerNameOf, storeNames, wasDismissed } from '../../../client/words.ts';
import { isAnothersToken, isPending, type Status } from '../../model/purchase.ts';
import { gatewayClock, SECOND } from '../../model/time.ts';
import { PurchaseBadges, statusTones } from '../../parts/badge.tsx';
import { Copyable } from '../../parts/copyable.tsx';
import { Icon } from '../../parts/icon.tsx';
import { Card, Fact, Page } from '../../parts/page.tsx';
import { historyOf } from '../../parts/purchase-history.tsx';
import { Empty, Loaded } from '../../parts/states.tsx';
import { Elapsed, Time } from '../../parts/time.tsx';
import { Timeline } from '../../parts/timeline.tsx';
import { addressOf } from '../../state/route.ts';
import { canAct, gateway, hasCode } from '../../state/session.ts';
import { useLoad } from '../../state/use-load.ts';
import { diagnose } from '../../words/failures.ts';
import { buyerOf, counted, figure } from '../../words/names.ts';
import { PurchaseActions } from './actions.tsx';
import { Token } from './token.tsx';

const REFRESH_WHILE_PENDING_MS = 2 * SECOND;

const meanings: Record<Status, string> = {
  pending: 'The provider has not accepted it yet, and the gateway keeps trying by itself.',
  validated: 'The provider has accepted it.',
  rejected: 'It was not accepted, and the gateway has stopped trying.',
  dead_lettered: 'The gateway ran out of attempts. Replay it to try again, or dismiss it if the customer did not pay.',
};

function Buyer({ user }: { user: Pick<Purchase, 'customer_user_id' | 'profile_id'> }) {
  const id = user.customer_user_id;
  return id ? <a href={addressOf.customer(id)}>{id}</a> : <span>{buyerOf(user)}</span>;
}

function Trouble({ purchase }: { purchase: Purchase }) {
  const { status, last_error: error } = latestSubmission(purchase);
  if (!error || wasDismissed(purchase)) return null;
  const { title, cause, cure } = diagnose(purchase.store, error, status === 'pending');
  return (
    <section class="card trouble" aria-label="What is wrong">
      <span class={`disc ${statusTones[status]}`}>
        <Icon name="alert" />
      </span>
      <div>
        <h2>{title}</h2>
        <p>
          {cause} <span class="cure">{cure}</span>
        </p>
        <code>
          {[error.status && `HTTP ${error.status}`, error.error_code, error.message].filter(Boolean).join(' · ')}
        </code>
      </div>
    </section>
  );
}

function Owner({ purchase }: { purchase: Purchase }) {
  const { owner } = purchase;
  if (!owner) return <span class="muted">The gateway has not reserved this token for anyone</span>;
  if (!isAnothersToken(purchase)) return <span>This customer</span>;
  return (
    <span>
      <Buyer user={owner} />
      <small>
        <a href={addressOf.purchase(owner.purchase_id)}>Open their purchase</a>
      </small>
    </span>
  );
}

function Details({ purchase }: { purchase: Purchase }) {
  const next = latestSubmission(purchase).next_attempt_at;
  return (
    <Card title="Details">
      <dl class="facts">
        <Fact name="Customer">
          <Buyer user={purchase} />
        </Fact>
        <Fact name="Store">
          {storeNames[purchase.store]}, through {providerNameOf(purchase.store)}
        </Fact>
        <Fact name="Token">
          <Token purchase={purchase} />
        </Fact>
        {purchase.product_id && (
          <Fact name="Product">
            {(purchase.quantity ?? 1) > 1 && `${purchase.quantity} × `}
            {purchase.product_id}
            {purchase.environment === 'Sandbox' && <small>A free test purchase, from the store's sandbox</small>}
          </Fact>
        )}
        {purchase.refunded_at && (
          <Fact name="Refunded">
            <Time at={purchase.refunded_at} />
          </Fact>
        )}
        <Fact name="Token's owner">
          <Owner purchase={purchase} />
        </Fact>
        {purchase.warnings?.map(({ code, message }) => (
          <Fact key={code} name="Warning">
            {asSentence(message)}
          </Fact>
        ))}
        <Fact name="Next try">
          {next ? (
            <>
              <Time at={next} seconds />
              <small>{Date.parse(next) > gatewayClock.now() ? <Elapsed at={next} /> : 'Due now'}</small>
            </>
          ) : (
            <span class="muted">None is due</span>
          )}
        </Fact>
        <Fact name="First sent">
          <Time at={purchase.created_at} seconds />
        </Fact>
        <Fact name="Last changed">
          <Time at={purchase.updated_at} seconds />
        </Fact>
        <Fact name="Purchase id">
          <Copyable name="purchase id" text={purchase.id} />
        </Fact>
      </dl>
    </Card>
  );
}

function History({ purchase }: { purchase: Purchase }) {
  const { attempts, attempt_count } = purchase;
  const happenings = historyOf(purchase, ({ error, duration_ms, request_id }) => (
    <>
      <p>
        {error && `${asSentence(error.message)} `}Took {figure(duration_ms)} ms.
      </p>
      {request_id && (
        <p>
          Request id <Copyable name="request id" text={request_id} />
        </p>
      )}
    </>
  ));
  const count = counted(Math.max(attempt_count, attempts.length), 'attempt');
  return (
    <Card
      title="History"
      aside={attempts.length < attempt_count ? `${count}, of which the first and the latest are shown` : count}
    >
      <Timeline happenings={happenings} />
    </Card>
  );
}

const readPurchase = (id: string): Promise<Purchase | null> =>
  gateway()
    .getPurchase(id)
    .catch((error) => (hasCode(error, 'purchase_not_found') ? null : Promise.reject(error)));

export function PurchaseView({ id }: { id: string }) {
  const load = useLoad(() => readPurchase(id), {
    refreshMs: (purchase) => (purchase && isPending(purchase) ? REFRESH_WHILE_PENDING_MS : undefined),
  });
  const shown = load.data;
  return (
    <Page
      kind={
        shown && (
          <>
            Sent for <Buyer user={shown} />
          </>
        )
      }
      title={shown ? `${storeNames[shown.store]} purchase ${shown.token_hint}` : 'Purchase'}
      summary={
        shown && (
          <>
            <PurchaseBadges purchase={shown} />
            {shown.revalidation &&
              'It was validated before, and your backend has sent it again, as it does after a renewal. '}
            {meanings[latestSubmission(shown).status]}
          </>
        )
      }
      actions={shown && canAct() && <PurchaseActions purchase={shown} onChange={load.reload} />}
    >
      <Loaded load={load}>
        {(purchase) =>
          purchase ? (
            <>
              <Trouble purchase={purchase} />
              <div class="columns">
                <History purchase={purchase} />
                <Details purchase={purchase} />
              </div>
            </>
          ) : (
            <Empty icon="search" title="No purchase has this id">
              Check the id. If it is right, the record was deleted because of its age, or erased with its customer.
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
