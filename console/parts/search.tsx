// The text might be a store's token, which must stay out of URLs and so out of logs and browser history. While it is
// being typed, it is sent only in a request's body. `look-up.ts` says what Enter may do with it.
import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Purchase } from '../../client/client.ts';
import { searchHint } from '../../client/search-words.ts';
import { storeNames } from '../../client/words.ts';
import { lookUp, PURCHASE_ID } from '../model/look-up.ts';
import { addressOf, goTo } from '../state/route.ts';
import { gateway } from '../state/session.ts';
import { useLoad } from '../state/use-load.ts';
import { explain } from '../words/errors.ts';
import { buyerOf } from '../words/names.ts';
import { PurchaseBadges } from './badge.tsx';
import { Icon, type IconName } from './icon.tsx';
import { Time } from './time.tsx';

const TYPING_PAUSE_MS = 250;

interface ResultProps {
  readonly icon: IconName;
  readonly title: string;
  readonly detail: ComponentChildren;
  readonly purchase?: Purchase;
  readonly onChoose: () => void;
}

const Result = ({ icon, title, detail, purchase, onChoose }: ResultProps) => (
  <button type="button" class="result" onClick={onChoose}>
    <Icon name={icon} />
    <span class="grow">
      <strong>{title}</strong>
      <small>{detail}</small>
    </span>
    {purchase && <PurchaseBadges purchase={purchase} />}
  </button>
);

function Results({ text, open }: { text: string; open: (address: string) => void }) {
  const { data: found, error } = useLoad(() => gateway().searchPurchases(text), { subject: text });
  if (!found && error === undefined) return <p role="status">Searching…</p>;
  const hint = found?.length ? undefined : searchHint(text);
  const asCustomer = (
    <Result
      icon="user"
      title={text}
      detail="Open as a customer's user id"
      onChoose={() => open(addressOf.customer(text))}
    />
  );
  return (
    <>
      {found?.map((purchase) => (
        <Result
          key={purchase.id}
          icon="receipt"
          title={buyerOf(purchase)}
          detail={
            <>
              Sent this {storeNames[purchase.store]} token on <Time at={purchase.created_at} />
            </>
          }
          purchase={purchase}
          onChoose={() => open(addressOf.purchase(purchase.id))}
        />
      ))}
      {hint && (
        <p class="hint" role="status">
          {hint}
        </p>
      )}
      {asCustomer}
      {!found?.length && !hint && (
        <p role="status">
          {found
            ? 'No purchase has this as its token. If it is a user id, press Enter to look it up.'
            : `Tokens were not searched. ${explain(error)}`}
        </p>
      )}
    </>
  );
}

export function Search() {
  const [typed, setTyped] = useState('');
  const [settled, setSettled] = useState('');
  const [isOpen, setOpen] = useState(false);
  const box = useRef<HTMLFormElement>(null);
  const input = useRef<HTMLInputElement>(null);
  const text = typed.trim();

  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);

  // A plain effect runs a frame later, and would miss a "/" that is pressed as soon as the box appears.
  useLayoutEffect(() => {
    const unmounted = new AbortController();
    const { signal } = unmounted;
    const closeIfOutside = ({ target }: Event) => box.current?.contains(target as Node) || setOpen(false);
    function focusOnSlash(event: KeyboardEvent): void {
      if (event.key !== '/' || (event.target as Element).closest('input, select, dialog')) return;
      event.preventDefault();
      input.current?.select();
    }
    addEventListener('pointerdown', closeIfOutside, { signal });
    addEventListener('focusin', closeIfOutside, { signal });
    addEventListener('keydown', focusOnSlash, { signal });
    return () => unmounted.abort();
  }, []);

  function open(address: string): void {
    setTyped('');
    goTo(address);
  }

  function moveFocus(step: number): void {
    const stops = [...(box.current?.querySelectorAll<HTMLElement>('input, .result') ?? [])];
    stops.at((stops.indexOf(document.activeElement as HTMLElement) + step) % stops.length)?.focus();
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (!['ArrowDown', 'ArrowUp', 'Escape'].includes(event.key)) return;
    event.preventDefault();
    if (event.key === 'Escape') input.current?.focus();
    else moveFocus(event.key === 'ArrowDown' ? 1 : -1);
    setOpen(event.key !== 'Escape');
  }

  // Enter opens what the text names. If it names nothing, Enter moves to the first result and does not choose it,
  // because a mistyped token would open as a user id.
  async function onSubmit(event: Event): Promise<void> {
    event.preventDefault();
    if (!text) return;
    setSettled(text);
    setOpen(true);
    // The list of results makes the same search, and reports its failure.
    const found = await lookUp(gateway(), text).catch(() => undefined);
    const field = input.current;
    if (field?.value.trim() !== text || document.activeElement !== field) return;
    if (found) open(addressOf[found.view](found.id));
    else moveFocus(1);
  }

  function results() {
    if (PURCHASE_ID.test(text))
      return (
        <Result
          icon="receipt"
          title={text}
          detail="Open this purchase"
          onChoose={() => open(addressOf.purchase(text))}
        />
      );
    return text === settled ? <Results text={text} open={open} /> : <p>Searching…</p>;
  }

  return (
    <search>
      <form ref={box} onSubmit={onSubmit} onKeyDown={onKeyDown}>
        <Icon name="search" />
        <input
          ref={input}
          type="search"
          aria-label="Search by user id, purchase id or token"
          placeholder="User id or token"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
          value={typed}
          onFocus={() => setOpen(true)}
          onInput={({ currentTarget }) => {
            setTyped(currentTarget.value);
            setOpen(true);
          }}
        />
        {!typed && <kbd>/</kbd>}
        {isOpen && text && <div class="results">{results()}</div>}
      </form>
    </search>
  );
}
