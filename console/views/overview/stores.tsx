import type { StoreStatus } from '../../../client/client.ts';
import { providerNameOf, storeNames } from '../../../client/words.ts';
import { Badge } from '../../parts/badge.tsx';
import { Time } from '../../parts/time.tsx';
import { diagnose } from '../../words/failures.ts';

export const Stores = ({ stores }: { stores: StoreStatus[] }) => (
  <ul class="stores" aria-label="Stores">
    {stores.map(({ store, state, since, last_error }) => (
      <li key={store} class={`card ${state}`}>
        <h2>{storeNames[store]}</h2>
        <Badge tone={state === 'up' ? 'good' : 'bad'}>{state === 'up' ? 'OK' : 'Failing'}</Badge>
        <p>
          {state === 'down'
            ? `${providerNameOf(store)} is failing these purchases`
            : `Checked by ${providerNameOf(store)}`}
        </p>
        {last_error?.kind === 'configuration' && <p>{diagnose(store, last_error).title}</p>}
        <p>
          {since ? (
            <>
              {state === 'down' ? 'Since' : 'Working since'} <Time at={since} />
            </>
          ) : (
            'No outage on record'
          )}
        </p>
      </li>
    ))}
  </ul>
);
