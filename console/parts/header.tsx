import { addressOf, type Route } from '../state/route.ts';
import { identity, signOut } from '../state/session.ts';
import { useShared } from '../state/shared.ts';
import { Icon, Logo } from './icon.tsx';
import { Search } from './search.tsx';
import { showsUtc } from './time.tsx';

export function Header({ view }: { view: Route['view'] }) {
  const utc = useShared(showsUtc);
  const { name, kind } = identity().key;
  return (
    <header>
      <div class="bar">
        <span class="brand">
          <Logo />
          <span>Purchase gateway</span>
        </span>
        <nav aria-label="Views">
          <a href={addressOf.overview} aria-current={view === 'overview' ? 'page' : undefined}>
            Overview
          </a>
          <a href={addressOf.purchases()} aria-current={view === 'purchases' ? 'page' : undefined}>
            Purchases
          </a>
        </nav>
        <Search />
        <div class="tools">
          <span class="whose" title={`Signed in with the ${kind} key “${name}”`}>
            <bdi>{name}</bdi> <small>{kind === 'viewer' ? 'read-only' : kind}</small>
          </span>
          <button
            type="button"
            class="quiet"
            aria-pressed={utc}
            title="Show times in UTC"
            onClick={() => showsUtc.set(!utc)}
          >
            <Icon name="globe" />
            UTC
          </button>
          <button type="button" class="quiet square" aria-label="Sign out" title="Sign out" onClick={() => signOut()}>
            <Icon name="leave" />
          </button>
        </div>
      </div>
    </header>
  );
}
