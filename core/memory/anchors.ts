import { ValidationError } from "../errors.js";
import { byNearness, some } from "../text/words.js";
import type { Checkout } from "./checkout.js";
import { type Anchor, anchorsOf, type LearningRow, type Ties, toTies } from "./learning.js";

/** What a file has under a name. */
export interface Lookup {
  known: string[];
  /** The whole names that it may stand for. */
  matches: string[];
  /** Present when there is just one. */
  fingerprint?: string;
}

/** What takes a parser, or git. */
export interface Finders {
  findSymbol(path: string, source: string, name: string): Promise<Lookup>;
  /** Where a file that has gone is now. `isIt` knows one that git never saw under its old name. */
  findRenamed(path: string, isIt: (candidate: string) => Promise<boolean>): Promise<string | undefined>;
}

/** An anchor where it is now, and what has become of it. */
export interface Traced extends Anchor {
  change?: "changed" | "missing";
}

/** Ties learnings to the files and symbols of one checkout, and finds those again. */
export class Anchors {
  readonly #checkout: Checkout;
  readonly #finders: Finders;

  constructor(checkout: Checkout, finders: Finders) {
    this.#checkout = checkout;
    this.#finders = finders;
  }

  /** Remembers what some files hold, or one symbol of one file. */
  async tie(paths: readonly string[], symbol?: string): Promise<Ties> {
    if (symbol === undefined) return this.#checkout.tie(paths);
    if (paths.length !== 1)
      throw new ValidationError(
        `a symbol needs the one file that declares it, and ${paths.length} were given`,
        "name it with --file",
      );

    const path = this.#checkout.inside(paths[0] as string);
    const name = symbol.trim().replaceAll("::", ".");
    const { known, matches, fingerprint } = await this.#finders.findSymbol(
      path,
      this.#checkout.sourceOf(path),
      name,
    );
    if (fingerprint)
      return toTies([{ path, hash: this.#checkout.hashOf(path), symbol: matches[0], fingerprint }]);
    if (matches.length > 1)
      throw new ValidationError(`${path} has more than one ${name}`, `choose from: ${some(matches, 10)}`);
    throw new ValidationError(
      `${path} has no symbol ${name}`,
      known.length > 0
        ? `the nearest are: ${byNearness(name, known).slice(0, 5).join(", ")}`
        : "it declares no function, class or type",
    );
  }

  /** A learning's anchors, each under its file's present name. */
  async trace(row: LearningRow): Promise<Traced[]> {
    const traced: Traced[] = [];
    for (const stored of anchorsOf(row)) {
      const anchor = { ...stored, path: await this.#pathOf(stored, row) };
      traced.push({ ...anchor, change: await this.#changeIn(anchor) });
    }
    return traced;
  }

  /** Only where its files are now, which takes no parser unless one has gone. */
  async pathsOf(row: LearningRow): Promise<string[]> {
    const paths = new Set<string>();
    for (const anchor of anchorsOf(row)) paths.add(await this.#pathOf(anchor, row));
    return [...paths];
  }

  /** A learning's ties, to things as they now are. A symbol that has gone stays tied, and so stale. */
  async renew(row: LearningRow): Promise<Ties> {
    const renewed: Anchor[] = [];
    for (const anchor of await this.trace(row)) {
      const [hash, fingerprint] = [this.#checkout.hashOf(anchor.path), await this.#fingerprintOf(anchor)];
      renewed.push(anchor.symbol && !fingerprint ? anchor : { ...anchor, hash, fingerprint });
    }
    return toTies(renewed);
  }

  /** A note is indexed under its path, so it is not followed. */
  async #pathOf(anchor: Anchor, { note_path }: LearningRow): Promise<string> {
    if (!anchor.hash || note_path || this.#checkout.has(anchor.path)) return anchor.path;
    const isIt = async (path: string): Promise<boolean> => !(await this.#changeIn({ ...anchor, path }));
    return (await this.#finders.findRenamed(anchor.path, isIt)) ?? anchor.path;
  }

  async #changeIn(anchor: Anchor): Promise<Traced["change"]> {
    if (!anchor.hash) return undefined;
    const hash = this.#checkout.hashOf(anchor.path);
    if (hash === anchor.hash) return undefined;

    const now = anchor.symbol ? await this.#fingerprintOf(anchor) : hash;
    if (!now) return "missing";
    return now === anchor.fingerprint ? undefined : "changed";
  }

  async #fingerprintOf({ path, symbol }: Anchor): Promise<string | undefined> {
    if (!symbol) return undefined;
    const source = this.#checkout.textOf(path);
    if (!source?.includes(symbol.replace(/.*\./, ""))) return undefined;

    // A file may have been renamed to a kind that no grammar reads.
    const found = await this.#finders
      .findSymbol(path, source, symbol)
      .catch((error: unknown) => (error instanceof ValidationError ? undefined : Promise.reject(error)));
    return found?.matches[0] === symbol ? found.fingerprint : undefined;
  }
}
