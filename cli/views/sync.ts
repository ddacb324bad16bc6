import { groupBy } from "../../core/collections.js";
import type { Compacted, Imported, SyncStatus } from "../../core/sync/sync.js";
import { count, size, some } from "../../core/text/words.js";
import { facts } from "../terminal/table.js";
import { type Line, tone } from "../terminal/text.js";
import { ago, dim, nearby } from "./common.js";

export function importView({
  dryRun,
  added,
  changed,
  deleted,
  deferred,
  cycles,
  others,
  skipped,
  invalid,
  titles,
}: Imported & { dryRun?: boolean }): Line[] {
  const tasks = Object.entries({ added, changed, deleted }).filter(([, ids]) => ids.length > 0);
  const parts = [
    ...tasks.map(([verb, ids]) => `${count(ids.length, "task")} ${verb}`),
    ...Object.entries(others).flatMap(([kind, amount]) => (amount > 0 ? count(amount, kind) : [])),
  ];
  const signs: Record<string, Line> = {
    added: tone("green", "+"),
    changed: tone("yellow", "~"),
    deleted: tone("red", "-"),
  };
  const listed = tasks.flatMap(([verb, ids]) =>
    ids
      .filter((id) => Object.hasOwn(titles, id))
      .map((id): Line => ["  ", ...[signs[verb] ?? ""].flat(), ` ${id}  ${titles[id]}`]),
  );
  const total = added.length + changed.length + deleted.length;

  return [
    parts.length > 0
      ? `${dryRun ? "Would import" : "Imported"}: ${parts.join(", ")}`
      : "Nothing new to import.",
    ...listed,
    ...(listed.length < total ? [dim(`  and ${total - listed.length} more`)] : []),
    ...[...groupBy(skipped, ({ reason, what }) => [reason, what])].map(
      ([reason, whats]): Line => [`Skipped ${whats.length}, because ${reason}: `, dim(some(whats, 3))],
    ),
    ...invalid
      .slice(0, 20)
      .map(({ file, line, reason }) => tone("yellow", `Skipped ${nearby(file)} line ${line}: ${reason}`)),
    ...cycles
      .slice(0, 20)
      .map(({ taskId, otherId, kind }) =>
        tone("yellow", `Broke a cycle: ${taskId} does not have ${otherId} as its ${kind}`),
      ),
    ...(deferred.length > 0
      ? [tone("yellow", `Being worked on here, so their status waits for the next import: ${some(deferred)}`)]
      : []),
  ];
}

export function syncStatusView(status: SyncStatus): Line[] {
  return [
    "Sync status:",
    ...facts([
      ["Database tasks:", String(status.dbTaskCount)],
      ["JSONL operations:", String(status.jsonlOpCount)],
      ["Last export:", status.lastExport ? ago(status.lastExport) : "never"],
      ["Last import:", status.lastImport ? ago(status.lastImport) : "never"],
      ["Pending changes:", String(status.pendingChanges)],
      ["Not imported:", String(status.unimportedChanges)],
      ["Auto-sync:", status.autoSyncEnabled ? "on" : "off"],
    ]),
    ...status.invalid
      .slice(0, 10)
      .map(({ file, line, reason }) => tone("red", `${nearby(file)} line ${line}: ${reason}`)),
  ];
}

export function compactedView({ path, before, after, bytesBefore, bytesAfter }: Compacted): Line[] {
  return [
    `Compacted ${nearby(path)}:`,
    ...facts([
      ["Before:", `${count(before, "operation")} (${size(bytesBefore)})`],
      ["After:", `${count(after, "operation")} (${size(bytesAfter)})`],
      ["Saved:", `${Math.round(100 - (100 * bytesAfter) / (bytesBefore || 1) - (bytesBefore ? 0 : 100))}%`],
    ]),
  ];
}
