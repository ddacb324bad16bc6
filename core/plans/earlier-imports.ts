import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Entities, valueIn } from "../sync/registers.js";
import { plainTitle } from "./identify.js";
import type { Plan } from "./plan.js";
import type { Source } from "./source.js";

type Found = Map<string, Source>;

/** What has been imported before, for finding each plan's tasks again. */
export class EarlierImports {
  readonly #root: string;
  readonly #byFile = new Map<string, Found>();
  readonly #byFormat = new Map<string, Found>();
  #goneByTitle: Map<string, Found> | undefined;

  constructor(root: string, tasks: Entities) {
    this.#root = root;
    for (const [id, entity] of tasks) {
      const source = valueIn<Source>(entity, "importedFrom");
      if (!source) continue;
      put(this.#byFile, source.file, id, source);
      if (source.format) put(this.#byFormat, source.format, id, source);
    }
  }

  /** How a file was read last time. */
  readingOf(file: string): Pick<Source, "format" | "isForced"> {
    return [...(this.#byFile.get(file)?.values() ?? [])].findLast(({ format }) => format) ?? {};
  }

  /** A plan's tasks; or if it has none, those of a file that is gone and that it mostly repeats. */
  of(plan: Plan, file: string, ownFiles: readonly string[]): Found {
    const groups = [file, ...ownFiles].map((path) => this.#byFile.get(path));
    if (plan.isExport) groups.push(this.#byFormat.get(plan.format));
    const isInScope = ([, { scope, format }]: [string, Source]): boolean =>
      scope === plan.scope || !format || (plan.isExport === true && !(scope && plan.scope));
    const known = groups.flatMap((group) => [...(group ?? [])]);
    return new Map(known.length > 0 ? known.filter(isInScope) : this.#moved(plan));
  }

  #moved({ items }: Plan): Found | undefined {
    if (!this.#goneByTitle) {
      this.#goneByTitle = new Map();
      for (const [file, group] of this.#byFile)
        if (!existsSync(resolve(this.#root, String(file))))
          for (const { title } of group.values()) this.#goneByTitle.set(plainTitle(String(title)), group);
    }

    const titles = new Set(this.#goneByTitle.size > 0 ? items.map(({ title }) => plainTitle(title)) : []);
    const candidates = new Set([...titles].flatMap((title) => this.#goneByTitle?.get(title) ?? []));
    const found = [...candidates].find(
      (group) =>
        [...group.values()].filter(({ title }) => titles.has(plainTitle(String(title)))).length >
        group.size / 2,
    );
    // No second file may take the same tasks.
    const taken = found && new Map(found);
    found?.clear();
    return taken;
  }
}

function put(groups: Map<string, Found>, key: string, id: string, source: Source): void {
  groups.set(key, (groups.get(key) ?? new Map()).set(id, source));
}
