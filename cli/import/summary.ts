import { EXIT } from '../exit.ts';
import { printJsonWithList, printTable, say, warn } from '../output.ts';
import { type Layout, listColumns } from './layout.ts';
import type { ImportedPurchase } from './purchase.ts';
import type { Outcome } from './result.ts';
import { ResultList } from './result-list.ts';

const ROWS_PREVIEWED = 5;
const WIDEST_PREVIEW_CELL = 36;

interface Mode {
  readonly dryRun: boolean;
  readonly wait: boolean;
}

function previewOf(line: number, { store, customerUserId, profileId, request, body }: ImportedPurchase) {
  return {
    line,
    store,
    customer_user_id: customerUserId,
    profile_id: profileId,
    token: request.tokens[0] ?? null,
    original_transaction_id: request.tokens[1] ?? null,
    product_id: body.productId ?? null,
    environment: body.environment ?? null,
  };
}

const shortened = (cell: unknown): unknown =>
  typeof cell === 'string' && cell.length > WIDEST_PREVIEW_CELL ? `${cell.slice(0, WIDEST_PREVIEW_CELL - 1)}…` : cell;

/** Gathers what an import has to say at its end, and says it as text or as JSON. */
export class Summary {
  readonly counts: Record<Outcome, number> = {
    good: 0,
    queued: 0,
    already_validated: 0,
    repeated: 0,
    never_paid: 0,
    refunded: 0,
    bad: 0,
    interrupted: 0,
    validated: 0,
    rejected: 0,
    dead_lettered: 0,
    pending: 0,
  };
  /** Filled only for JSON. Text names each bad row as it is found. */
  readonly badRows = new ResultList();
  /** How the first row was read. */
  layout: Layout | undefined;
  readonly #preview: ReturnType<typeof previewOf>[] = [];
  readonly #mode: Mode;

  constructor(mode: Mode) {
    this.#mode = mode;
  }

  get isEmpty(): boolean {
    return Object.values(this.counts).every((count) => count === 0);
  }

  get exitCode(): number {
    const { bad, rejected, dead_lettered, pending } = this.counts;
    if (bad + rejected + dead_lettered > 0) return EXIT.failed;
    return pending > 0 ? EXIT.unavailable : EXIT.ok;
  }

  preview(line: number, purchase: ImportedPurchase): void {
    if (this.#preview.length < ROWS_PREVIEWED) this.#preview.push(previewOf(line, purchase));
  }

  async printJson(complete: boolean): Promise<void> {
    const { good, queued, already_validated, repeated, bad, validated, rejected, dead_lettered, pending } = this.counts;
    const { dryRun, wait } = this.#mode;
    const fields = {
      dry_run: dryRun,
      complete,
      queued: dryRun ? good : queued,
      already_validated,
      repeated,
      never_paid: this.counts.never_paid,
      refunded: this.counts.refunded,
      bad,
      ...(wait && { validated, rejected, dead_lettered, pending }),
      ...(dryRun && { preview: this.#preview }),
    };
    await printJsonWithList(fields, 'bad_rows', this.badRows, ({ line, problem }) => ({ line, problem }));
  }

  printText(): void {
    const { good, queued, already_validated, repeated, bad, validated, rejected, dead_lettered, pending } = this.counts;
    const ifAny = (count: number, what: string) => (count > 0 ? `${count} ${what}, ` : '');

    const { never_paid, refunded } = this.counts;
    const skipped = ifAny(repeated, 'repeated') + ifAny(never_paid, 'never paid') + ifAny(refunded, 'refunded');

    // When no row is good, the likely cause is a column that goes by another name.
    if (this.layout && bad > 0 && good + queued + already_validated === 0)
      warn(`The file has the columns: ${listColumns(this.layout)}. Use --column for one that has another name.`);

    if (this.#mode.dryRun) {
      this.#printPreview();
      say(`${good} good, ${skipped}${bad} bad. Nothing was sent.`);
    } else say(`${queued} queued, ${already_validated} already validated, ${skipped}${bad} bad.`);
    if (never_paid + refunded > 0)
      say('Rows that were never paid or were refunded are skipped, unless you add --include-unpaid.');

    if (this.#mode.wait && queued > 0)
      say(
        `Of those queued: ${validated} validated, ${rejected} rejected, ${ifAny(dead_lettered, 'dead-lettered')}${pending} still pending.`,
      );
  }

  #printPreview(): void {
    const [first] = this.#preview;
    if (!first) return;
    const names = (Object.keys(first) as (keyof typeof first)[]).filter((name) =>
      this.#preview.some((row) => row[name] !== null),
    );
    say('The first good rows, as they were understood:');
    printTable(
      names,
      this.#preview.map((row) => names.map((name) => shortened(row[name]))),
    );
  }
}
