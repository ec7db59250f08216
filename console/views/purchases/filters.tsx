import { storeNames } from '../../../client/words.ts';
import { addressOf, goTo } from '../../state/route.ts';
import { statusNames } from '../../words/names.ts';

const { validated: _, ...revalidationNames } = statusNames;

interface ChoiceProps {
  readonly label: string;
  readonly names: Record<string, string>;
  readonly value: string | undefined;
  readonly onChoose: (value: string) => void;
}

const Choice = ({ label, names, value = '', onChoose }: ChoiceProps) => (
  <label>
    {label}
    <select value={value} onChange={(event) => onChoose(event.currentTarget.value)}>
      <option value="">Any</option>
      {Object.entries(names).map(([each, name]) => (
        <option key={each} value={each}>
          {name}
        </option>
      ))}
    </select>
  </label>
);

/** The local day of an instant, as a date field writes it. */
function dayOf(instant = ''): string {
  const date = new Date(instant);
  if (Number.isNaN(date.getTime())) return '';
  date.setMinutes(date.getMinutes() - date.getTimezoneOffset());
  return date.toISOString().slice(0, 10);
}

export function Filters({ filters }: { filters: Record<string, string> }) {
  const change = (changes: Record<string, string>) => goTo(addressOf.purchases({ ...filters, ...changes }));
  return (
    <div class="filters">
      {/* Only a validated purchase has a revalidation, so choosing one of these two clears the other. */}
      <Choice
        label="Status"
        names={statusNames}
        value={filters.status}
        onChoose={(status) => change({ status, revalidation: '' })}
      />
      <Choice
        label="Sent again"
        names={revalidationNames}
        value={filters.revalidation}
        onChoose={(revalidation) => change({ revalidation, status: '' })}
      />
      <Choice label="Store" names={storeNames} value={filters.store} onChoose={(store) => change({ store })} />
      <Choice
        label="Failed or waited"
        names={{ true: 'Yes', false: 'No' }}
        value={filters.delayed}
        onChoose={(delayed) => change({ delayed })}
      />
      <label>
        Changed since
        <input
          key={filters.updated_since ? 'set' : 'unset'}
          type="date"
          max="9999-12-31"
          defaultValue={dayOf(filters.updated_since)}
          onChange={({ currentTarget: { value } }) => {
            // A year is reported digit by digit as it is typed.
            if (!value.startsWith('0')) change({ updated_since: value && new Date(`${value}T00:00`).toISOString() });
          }}
        />
      </label>
      <label>
        Error code
        <input
          key={filters.error_code}
          placeholder="Any"
          spellcheck={false}
          autocapitalize="off"
          defaultValue={filters.error_code}
          onChange={(event) => change({ error_code: event.currentTarget.value.trim() })}
        />
      </label>
    </div>
  );
}
