import type { StoreStatus } from '../../../client/client.ts';
import { storeNames } from '../../../client/words.ts';
import { Badge } from '../../parts/badge.tsx';
import { Time } from '../../parts/time.tsx';
import { diagnose } from '../../words/failures.ts';
import { providerNameOf } from '../../words/names.ts';

export const Stores = ({ stores }: { stores: StoreStatus[] }) => (
  <ul class="stores" aria-label="Stores">
    {stores.map(({ store, state, since, last_error }) => (
      <li key={store} class={`card ${state}`}>
        <h2>{storeNames[store]}</h2>
        <Badge tone={state === 'up' ? 'good' : 'bad'}>{state === 'up' ? 'Up' : 'Down'}</Badge>
        <p>{last_error ? diagnose(store, last_error).title : `Through ${providerNameOf(store)}`}</p>
        <p>
          {since ? (
            <>
              Since <Time at={since} />
            </>
          ) : (
            'No outage on record'
          )}
        </p>
      </li>
    ))}
  </ul>
);
