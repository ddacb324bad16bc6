import { relative } from "node:path";
import { attempt, type Invalid } from "../sync/jsonl.js";
import type { Skipped } from "../sync/merge.js";
import { type Entities, overwrite, valueIn } from "../sync/registers.js";
import type { Standing } from "../sync/task-lines.js";
import { isLiving } from "../sync/task-row.js";
import { isClosed } from "../tasks/task.js";
import { clip } from "../text/words.js";
import { refuseCycles } from "./cycles.js";
import { EarlierImports } from "./earlier-imports.js";
import { settleGroups } from "./groups.js";
import { identify } from "./identify.js";
import { type Item, isOwn, isSequence, type Plan } from "./plan.js";
import { ExistingTasks, Names } from "./resolve.js";
import { revise, sourceOf } from "./revise.js";
import type { Source } from "./source.js";

const MAX_PREAMBLE = 20_000;

/**
 * The registers that importing some plans writes. Only what a plan has changed since its last import is
 * written, so progress, and edits made through tx, stay. Tasks that have left the plan are kept.
 */
export class PlanChanges {
  readonly earlier: EarlierImports;
  readonly skipped: Skipped[] = [];
  /** The tasks that the plans' items stand for. */
  readonly ids = new Set<string>();
  readonly #root: string;
  readonly #now: number;
  readonly #tasks: Entities;
  readonly #into: Entities;
  readonly #existing: ExistingTasks;
  /** The groups of these plans, and those that they no longer have. */
  readonly #groups = new Map<string, "present" | "gone">();

  constructor(root: string, now: number, tasks: Entities, into: Entities) {
    this.earlier = new EarlierImports(root, tasks);
    this.#root = root;
    this.#now = now;
    this.#tasks = tasks;
    this.#into = into;
    this.#existing = new ExistingTasks(tasks);
  }

  /** Returns the lines that name no task. `parentId` is the task under which its top items go. */
  add(plan: Plan, path: string, { parentId, isForced }: { parentId?: string; isForced: boolean }): Invalid[] {
    const [tasks, file] = [this.#tasks, relative(this.#root, path)];
    const invalid: Invalid[] = [];
    const items = withoutRepeatedKeys(plan.items, path, invalid);
    if (plan.isRescoring) return [...invalid, ...items.flatMap((item) => this.#rescore(item, file))];
    const fileOf = (item: Item): string | undefined => item.file && relative(this.#root, item.file);

    const earlier = this.earlier.of(
      plan,
      file,
      items.flatMap((item) => fileOf(item) ?? []),
    );
    const isFree = (id: string): boolean => !tasks.has(id) && !this.#into.has(id);
    const ids = identify({ items, file, earlier, isOwn: isOwn(plan.format), isFree, tasks });
    const names = new Names(ids, this.#existing, plan, earlier);
    const format = plan.format === "json" || plan.format === "csv" ? undefined : plan.format;
    const about = { file, format, isForced: isForced || undefined, scope: plan.scope };
    const passedOn = isSequence(plan.format)
      ? waitsThroughFinished(
          items,
          (item) => valueIn<Standing>(tasks.get(ids.get(item) ?? ""), "status")?.status === "done",
        )
      : undefined;
    const firstId = items[0] && ids.get(items[0]);

    for (const [index, item] of items.entries()) {
      const id = ids.get(item) as string;
      const find = (name: Item | string): string[] =>
        typeof name === "object"
          ? [ids.get(name) ?? []].flat()
          : names.all(name, item, (reason) => invalid.push({ file, line: item.line, reason }));
      const { parent } = item;
      const own =
        typeof parent === "string"
          ? attempt(invalid, file, item.line, () => names.one(parent, item))
          : parent && ids.get(parent);
      const source = sourceOf(item, {
        ...about,
        ownFile: fileOf(item),
        parentId: own ?? parentId,
        after: [...new Set([...item.after, ...(passedOn?.get(item) ?? [])].flatMap(find))],
      });
      if (plan.preamble && typeof parent !== "object")
        Object.assign(
          source,
          id === firstId ? { preamble: clip(plan.preamble, MAX_PREAMBLE) } : { preambleAt: firstId },
        );

      const before = earlier.get(id);
      earlier.delete(id);
      this.ids.add(id);
      if (item.isGroup) this.#groups.set(id, "present");
      // A millisecond apart, so that tasks of equal score run in the plan's order.
      const at = tasks.has(id) ? this.#now : this.#now - items.length + index;
      if (valueIn(tasks.get(id), "alive") !== false || before?.status === "withdrawn")
        this.#into.set(id, revise(new Map(tasks.get(id)), item, source, before, at));
      else
        this.skipped.push({
          what: `${id} "${item.title}"`,
          reason: "it was deleted; `tx restore` brings it back",
        });
    }

    for (const [id, source] of earlier) if (isLiving(tasks.get(id))) this.#leave(id, source, plan);
    return invalid;
  }

  /** Call it once all the plans have been added. */
  finish(): void {
    settleGroups(this.#groups, this.#tasks, this.#into, this.#now);
    refuseCycles(this.#tasks, this.#into);
  }

  /** The task stays its own plan's, so that this can still be imported again. */
  #rescore({ key: id, title, line, fields: { score } }: Item, file: string): Invalid[] {
    if (id === undefined || score === undefined)
      return [{ file, line, reason: "it needs an id and a score" }];
    if (!this.#tasks.has(id)) return [{ file, line, reason: `there is no task ${id}` }];

    const entity = new Map(this.#tasks.get(id));
    if (!isLiving(entity)) this.skipped.push({ what: `${id} ${title}`, reason: "it was deleted" });
    else if (valueIn(entity, "score") !== score) {
      overwrite(entity, "score", this.#now, score);
      this.#into.set(id, entity);
    }
    return [];
  }

  /** Sees to a task that the plan once had. */
  #leave(id: string, source: Source, { format, isExport }: Plan): void {
    const entity = new Map(this.#tasks.get(id));
    const status = valueIn<Standing>(entity, "status")?.status;
    const what = `${id} "${source.title}"`;
    // Read as another kind, what was a task for each bullet is now the text of a few.
    const isText =
      (source.format ?? "markdown") !== format &&
      (source.format !== undefined || !isOwn(format)) &&
      !isExport;

    if (source.isGroup && !isExport) this.#groups.set(id, "gone");
    else if (isText && !isClosed(status) && status !== "review" && /\.(md|markdown)$/i.test(source.file)) {
      overwrite(entity, "alive", this.#now, false);
      overwrite(entity, "importedFrom", this.#now, { ...source, status: "withdrawn" });
      this.#into.set(id, entity);
      this.skipped.push({
        what,
        reason: "it is now read as text and not as a task; `tx restore` brings it back",
      });
    } else if (!isText && !isExport)
      this.skipped.push({ what, reason: "it is no longer in the plan, and was kept" });
  }
}

/** What a swarm has finished passes on no wait, so those after it wait for whatever new work has been put before it. */
function waitsThroughFinished(
  items: readonly Item[],
  isFinished: (item: Item) => boolean,
): Map<Item, Item[]> {
  const waits = new Map<Item, Item[]>();
  const isOpen = (item: Item | string): item is Item =>
    typeof item === "object" && !item.status && !isFinished(item);
  for (const item of items) {
    const finished = item.after.filter(
      (blocker): blocker is Item => typeof blocker === "object" && isFinished(blocker),
    );
    waits.set(item, [
      ...new Set(
        finished.flatMap((blocker) => [...blocker.after.filter(isOpen), ...(waits.get(blocker) ?? [])]),
      ),
    ]);
  }
  return waits;
}

/** The first to have an id keeps it, and all the links to it. */
function withoutRepeatedKeys(items: readonly Item[], file: string, invalid: Invalid[]): Item[] {
  const lines = new Map<string, number>();
  const dropped = new Set<Item["parent"]>();
  return items.filter((item) => {
    while (dropped.has(item.parent)) item.parent = (item.parent as Item).parent;
    if (item.key === undefined) return true;
    if (!lines.has(item.key)) return lines.set(item.key, item.line);
    invalid.push({
      file,
      line: item.line,
      reason: `the id ${item.key} is already used at line ${lines.get(item.key)}`,
    });
    return !dropped.add(item);
  });
}
