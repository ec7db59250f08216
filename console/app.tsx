import { useLayoutEffect, useRef } from 'preact/hooks';
import { Header } from './parts/header.tsx';
import { Page } from './parts/page.tsx';
import { Empty } from './parts/states.tsx';
import { Toast } from './parts/toast.tsx';
import { addressOf, currentRoute, type Route } from './state/route.ts';
import { session } from './state/session.ts';
import { useShared } from './state/shared.ts';
import { Customer } from './views/customer/customer.tsx';
import { Overview } from './views/overview/overview.tsx';
import { PurchaseView } from './views/purchase/purchase.tsx';
import { Purchases } from './views/purchases/purchases.tsx';
import { SignIn } from './views/sign-in.tsx';

function View({ route }: { route: Route }) {
  switch (route.view) {
    case 'overview':
      return <Overview />;
    case 'purchases':
      return <Purchases query={route.query} />;
    case 'purchase':
      return <PurchaseView id={route.id} />;
    case 'customer':
      return <Customer id={route.id} />;
    case 'missing':
      return (
        <Page title="Page not found">
          <Empty icon="search" title="Nothing is at this address">
            The link may have been cut short. <a href={addressOf.overview}>Go to the overview</a>.
          </Empty>
        </Page>
      );
  }
}

export function App() {
  const { client, notice, isResuming } = useShared(session);
  const route = useShared(currentRoute);
  const page = 'id' in route ? `${route.view}/${route.id}` : route.view;
  const main = useRef<HTMLElement>(null);

  // A new view takes the focus and starts at the top, which the browser does not arrange when only the part after #
  // changes. A plain effect runs a frame later, and could take the focus from someone who has begun to type a search.
  useLayoutEffect(() => {
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page, client]);

  if (isResuming) return null;
  if (!client) return <SignIn notice={notice} />;
  return (
    <>
      <Header view={route.view} />
      <main ref={main} tabIndex={-1}>
        <View key={page} route={route} />
      </main>
      <Toast />
    </>
  );
}
