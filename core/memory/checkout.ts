import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { isAbsolute, relative, resolve } from "node:path";
import { ValidationError } from "../errors.js";
import { inMainCheckout, isInside } from "../project/checkout.js";
import { sha256 } from "../text/hash.js";
import type { Ties } from "./learning.js";

/** Past this, a file is known by its size. */
const MAX_HASHED_BYTES = 16 * 1024 * 1024;
/** Past this, a file is not parsed, nor compared with another. */
const MAX_TEXT_BYTES = 2 * 1024 * 1024;

/** A project's files as they stand in one checkout or worktree. Each is read once. */
export class Checkout {
  readonly root: string;
  readonly #hashes = new Map<string, string | null>();

  constructor(root: string) {
    this.root = root;
  }

  /** A path or glob as it is from the root, if it is inside. */
  within(given: string): string | undefined {
    const path = resolve(this.root, given);
    const real = existsSync(this.root) ? realpathSync(this.root) : this.root;
    const ways = [relative(this.root, path), relative(real, path), relative(real, inMainCheckout(path))];
    const inside = ways.filter((way) => !/^\.\.(\/|$)/.test(way) && !isAbsolute(way));
    // A task's worktree lies inside the project, and the shortest way leaves it out.
    return inside.sort((left, right) => left.length - right.length)[0];
  }

  /** The same, refusing one that is outside. */
  inside(given: string): string {
    const path = this.within(given);
    if (path !== undefined) return path;
    throw new ValidationError(
      `${given} is outside the project ${this.root}`,
      "name a file or a glob inside it",
    );
  }

  /** Remembers what some files hold. A glob or a folder holds nothing that could be remembered. */
  tie(given: readonly string[]): Ties {
    return Object.fromEntries(
      given.map((one) => this.inside(one) || "**").map((path) => [path, this.hashOf(path)]),
    );
  }

  has(path: string): boolean {
    return existsSync(resolve(this.root, path));
  }

  /** A file's text, unless it is large, or is a link that leads out of the checkout. */
  textOf(path: string): string | undefined {
    try {
      const real = realpathSync(resolve(this.root, path));
      const stat = statSync(real);
      const isReadable =
        stat.isFile() && stat.size <= MAX_TEXT_BYTES && isInside(real, realpathSync(this.root));
      return isReadable ? readFileSync(real, "utf8").replaceAll("\r", "") : undefined;
    } catch {
      return undefined;
    }
  }

  /** The same, refusing one that has none. */
  sourceOf(path: string): string {
    const text = this.textOf(path);
    if (text !== undefined) return text;
    throw new ValidationError(
      this.has(path)
        ? `${path} is a folder, is over 2 MB, or leads out of the project`
        : `there is no file ${path}`,
      "a symbol needs the source file that declares it",
    );
  }

  hashOf(path: string): string | null {
    if (!this.#hashes.has(path)) this.#hashes.set(path, hashFile(resolve(this.root, path)));
    return this.#hashes.get(path) ?? null;
  }
}

/** Line endings are left out, since git may change them between clones. */
function hashFile(path: string): string | null {
  try {
    const stat = statSync(path);
    if (!stat.isFile()) return null;
    return sha256(
      stat.size > MAX_HASHED_BYTES ? String(stat.size) : readFileSync(path, "latin1").replaceAll("\r", ""),
    ).slice(0, 16);
  } catch {
    return null;
  }
}
