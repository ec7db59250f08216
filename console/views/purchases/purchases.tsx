import type { ListQuery, Purchase, PurchasePage } from '../../../client/client.ts';
import { latestSubmission, storeNames } from '../../../client/words.ts';
import { PurchaseBadges } from '../../parts/badge.tsx';
import { Icon } from '../../parts/icon.tsx';
import { Page } from '../../parts/page.tsx';
import { Empty, Loaded } from '../../parts/states.tsx';
import { Time } from '../../parts/time.tsx';
import { addressOf } from '../../state/route.ts';
import { gateway } from '../../state/session.ts';
import { useLoad } from '../../state/use-load.ts';
import { diagnose } from '../../words/failures.ts';
import { buyerOf, counted } from '../../words/names.ts';
import { Filters } from './filters.tsx';

const PAGE_SIZE = 25;

/** The API pages only forwards. This remembers, for each page that was reached here, the address of the one before. */
const pageBefore = new Map<string, string>();

function Row({ purchase }: { purchase: Purchase }) {
  const error = latestSubmission(purchase).last_error;
  return (
    <tr>
      <td class="buyer">
        <a class="covering" href={addressOf.purchase(purchase.id)}>
          {buyerOf(purchase)}
        </a>
      </td>
      <td class="store">
        {storeNames[purchase.store]} <code>{purchase.token_hint}</code>
      </td>
      <td class="status">
        <PurchaseBadges purchase={purchase} />
      </td>
      <td class="error">{error && diagnose(purchase.store, error).title}</td>
      <td class="when">
        <Time at={purchase.created_at} />
      </td>
    </tr>
  );
}

const Table = ({ purchases }: { purchases: Purchase[] }) => (
  <table>
    <thead>
      <tr>
        <th>Customer</th>
        <th>Store and token</th>
        <th>Status</th>
        <th>Last error</th>
        <th class="when">First sent</th>
      </tr>
    </thead>
    <tbody>
      {purchases.map((purchase) => (
        <Row key={purchase.id} purchase={purchase} />
      ))}
    </tbody>
  </table>
);

function Paging({ query, page }: { query: Record<string, string>; page: PurchasePage }) {
  const here = addressOf.purchases(query);
  const older = page.next_cursor && addressOf.purchases({ ...query, cursor: page.next_cursor });
  if (older) pageBefore.set(older, here);
  return (
    <nav class="paging" aria-label="Pages">
      <span class="grow">{counted(page.data.length, 'purchase')} on this page</span>
      {query.cursor && (
        <a class="button" href={pageBefore.get(here) ?? addressOf.purchases({ ...query, cursor: null })}>
          <Icon name="previous" />
          {pageBefore.has(here) ? 'Newer' : 'Newest'}
        </a>
      )}
      {older && (
        <a class="button" href={older}>
          Older
          <Icon name="next" />
        </a>
      )}
    </nav>
  );
}

export function Purchases({ query }: { query: Record<string, string> }) {
  const { cursor, ...filters } = query;
  const isFiltered = Object.keys(filters).length > 0;
  // The gateway checks the query, and its error names whatever is wrong in an address.
  const load = useLoad(() => gateway().listPurchases({ ...(query as ListQuery), limit: PAGE_SIZE }), {
    subject: addressOf.purchases(query),
  });
  const clear = isFiltered && (
    <a class="button" href={addressOf.purchases()}>
      Clear filters
    </a>
  );

  function nothing({ next_cursor }: PurchasePage) {
    if (next_cursor)
      return (
        <Empty icon="search" title="No match so far">
          Press “Older” to look through more purchases.
        </Empty>
      );
    if (isFiltered || cursor)
      return (
        <Empty icon="search" title="No purchases match">
          Try fewer filters, or search for a user id or a token.
        </Empty>
      );
    return (
      <Empty icon="receipt" title="No purchases yet">
        They appear here as soon as your backend sends them.
      </Empty>
    );
  }

  return (
    <Page title="Purchases" summary="Everything that your backend has sent, newest first." actions={clear}>
      <div class="card">
        <Filters filters={filters} />
        <Loaded load={load}>
          {(page) => (
            <>
              {page.data.length > 0 ? <Table purchases={page.data} /> : nothing(page)}
              {(page.data.length > 0 || page.next_cursor || cursor) && <Paging query={query} page={page} />}
            </>
          )}
        </Loaded>
      </div>
    </Page>
  );
}
