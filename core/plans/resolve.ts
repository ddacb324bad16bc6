import { groupBy } from "../collections.js";
import { type Entities, valueIn } from "../sync/registers.js";
import { isCreated, isLiving } from "../sync/task-row.js";
import { Flaw } from "../sync/values.js";
import { nearest } from "../text/words.js";
import { plainTitle } from "./identify.js";
import { type Item, type Plan, splitList } from "./plan.js";
import type { Source } from "./source.js";

/** The tasks that there were before an import. */
export class ExistingTasks {
  readonly #tasks: Entities;
  #byTitle: Map<string, string[]> | undefined;

  constructor(tasks: Entities) {
    this.#tasks = tasks;
  }

  /** The one task that has an id, the start of one, or a title. */
  find(name: string): string | undefined {
    if (isCreated(this.#tasks.get(name))) return name;
    this.#byTitle ??= groupBy(
      [...this.#tasks].filter(([, entity]) => isLiving(entity)),
      ([id, entity]) => [plainTitle(valueIn(entity, "title") ?? ""), id],
    );
    const prefixed = /^tx-[0-9a-f]+$/.test(name)
      ? [...this.#byTitle.values()].flat().filter((id) => id.startsWith(name))
      : undefined;
    const [id, other] = prefixed ?? this.#byTitle.get(plainTitle(name)) ?? [];
    return other ? undefined : id;
  }
}

/** Turns the names in a plan into ids: an item's own id or title, else the id or title of an existing task. */
export class Names {
  readonly #ids: Map<Item, string>;
  readonly #existing: ExistingTasks;
  readonly #byKey: Map<string | undefined, Item>;
  readonly #lost: Set<string>;
  /** For an export: the ids of the issues that earlier ones have brought, by key. */
  readonly #exported: Map<string | undefined, string> | undefined;
  #byTitle: Map<string, Item[]> | undefined;

  constructor(
    ids: Map<Item, string>,
    existing: ExistingTasks,
    plan: Plan,
    earlier: ReadonlyMap<string, Source>,
  ) {
    this.#ids = ids;
    this.#existing = existing;
    this.#byKey = new Map([...ids.keys()].map((item) => [item.key, item]));
    this.#lost = new Set(plan.lost?.map(plainTitle));
    this.#exported = plan.isExport ? new Map([...earlier].map(([id, { key }]) => [key, id])) : undefined;
  }

  /** A title may hold commas, so the longest run of parts that names something is taken first. A bad name spoils no other. */
  all(text: string, from: Item, refuse: (reason: string) => void): string[] {
    if (/^(none|nothing|-|n\/a)?$/i.test(text.trim())) return [];
    const unlessFlawed = (find: () => string | undefined, isLastTry = false): string | undefined => {
      try {
        return find();
      } catch (error) {
        if (!(error instanceof Flaw)) throw error;
        if (isLastTry) refuse(error.message);
        return undefined;
      }
    };
    const whole = unlessFlawed(() => this.#find(text, from));
    if (whole) return [whole];

    const parts = splitList(text);
    const ids: string[] = [];
    for (let start = 0, end = 0; start < parts.length; start = end) {
      let id: string | undefined;
      for (end = Math.min(parts.length, start + 4); !id && end > start + 1; end -= id ? 0 : 1)
        id = unlessFlawed(() => this.#find(parts.slice(start, end).join(", "), from));
      id ??= unlessFlawed(() => this.one(parts[start] ?? "", from), true);
      if (id) ids.push(id);
    }
    return ids;
  }

  one(name: string, from: Item): string | undefined {
    const id = this.#find(name, from);
    if (id || this.#exported) return id;
    const guess =
      this.#ids.size <= 2000 &&
      nearest(
        name,
        [...this.#ids.keys()].map(({ title }) => title.slice(0, 64)),
      );
    throw new Flaw(
      `"${from.title}" names "${name}", which is no task${guess ? `; did you mean "${guess}"?` : ""}`,
    );
  }

  #find(given: string, from: Item): string | undefined {
    const name = given.trim().replace(/^["'`“](.*)["'`”]$/, "$1");
    if (this.#exported) return this.#exported.get(name);
    const keyed = this.#byKey.get(name);
    if (keyed) return this.#ids.get(keyed);

    this.#byTitle ??= groupBy(this.#ids.keys(), (item) => [plainTitle(item.title), item]);
    const titled = (this.#byTitle.get(plainTitle(name)) ?? []).filter(
      (item, _, all) => item !== from || all.length === 1,
    );
    const [item, rival] = titled.length > 1 ? titled.filter(({ parent }) => parent === from.parent) : titled;
    if (item && !rival) return this.#ids.get(item);
    if (titled.length > 1)
      throw new Flaw(
        `"${name}" could be any of the tasks at lines ${titled
          .slice(0, 5)
          .map(({ line }) => line)
          .join(", ")}; give one an id`,
      );
    return this.#lost.has(plainTitle(name)) ? undefined : this.#existing.find(name);
  }
}
