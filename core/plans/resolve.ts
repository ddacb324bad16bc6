import { groupBy } from "../graph/cycles.js";
import { type Entities, valueIn } from "../sync/registers.js";
import { isCreated, isLiving } from "../sync/task-row.js";
import { Flaw } from "../sync/values.js";
import { nearest } from "../text/words.js";
import { plainTitle } from "./identify.js";
import { type Item, splitList } from "./plan.js";

/** Turns the names in a plan into ids: an item's own id or title, else the id or title of an existing task. */
export class Names {
  readonly #ids: Map<Item, string>;
  readonly #tasks: Entities;
  readonly #byKey: Map<string | undefined, Item>;
  #byTitle: Map<string, Item[]> | undefined;
  #existing: Map<string, string[]> | undefined;

  constructor(ids: Map<Item, string>, tasks: Entities) {
    this.#ids = ids;
    this.#tasks = tasks;
    this.#byKey = new Map([...ids.keys()].map((item) => [item.key, item]));
  }

  /** A title may hold commas, so the longest run of parts that names something is taken first. */
  all(text: string, from: Item): string[] {
    if (/^(none|nothing|-|n\/a)?$/i.test(text.trim())) return [];
    const whole = this.#find(text, from);
    if (whole) return [whole];

    const parts = splitList(text);
    const ids: string[] = [];
    for (let start = 0, end = 0; start < parts.length; start = end) {
      let id: string | undefined;
      for (end = Math.min(parts.length, start + 4); !id && end > start + 1; end -= id ? 0 : 1)
        id = this.#find(parts.slice(start, end).join(", "), from);
      ids.push(id ?? this.one(parts[start] ?? "", from));
    }
    return ids;
  }

  one(name: string, from: Item): string {
    const id = this.#find(name, from);
    if (id) return id;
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
    if (isCreated(this.#tasks.get(name))) return name;

    this.#existing ??= groupBy(
      [...this.#tasks].filter(([, entity]) => isLiving(entity)),
      ([id, entity]) => [plainTitle(valueIn(entity, "title") ?? ""), id],
    );
    const prefixed = /^tx-[0-9a-f]+$/.test(name)
      ? [...this.#existing.values()].flat().filter((id) => id.startsWith(name))
      : undefined;
    const [id, other] = prefixed ?? this.#existing.get(plainTitle(name)) ?? [];
    return other ? undefined : id;
  }
}
