import { describeArtifact } from "../artifacts/artifact.js";
import { groupBy } from "../collections.js";
import { txCommand } from "../text/commands.js";
import { count, oneLine, some } from "../text/words.js";
import { formatDuration, localTime } from "../time.js";
import { usageText } from "../usage.js";
import {
  type Failure,
  type Landed,
  MOST_HELD_UP,
  type Obstacle,
  type Report,
  type TaskArtifacts,
  type Waiting,
} from "./report.js";

// What a report says, in its order and its words. Each format only lays this out.

export interface Outline {
  headline: string;
  sections: Section[];
}

export interface Section {
  kind: "waiting" | "failed" | "landed" | "artifacts" | "left" | "incidents" | "cost";
  title: string;
  items: Item[];
  /** How many further items there is no room for. */
  omitted: number;
}

/** Any of its text may be an agent's. */
export interface Item {
  /** Ids and commits, which are copied and so never cut. */
  names: string[];
  title: string;
  /** A few words of tx's own beside the title. */
  aside?: string;
  notes?: string[];
  /** A program's output. */
  output?: string[];
  /** Lesser notes, which follow the output. */
  also?: string[];
  commands?: string[];
}

/** The most of each thing that is shown. */
export interface Room {
  items: number;
  landed: number;
  /** Of one failure's output, and of the tasks that failed like it. */
  lines: number;
}

export const ALL: Room = { items: Infinity, landed: Infinity, lines: Infinity };

export function outline(report: Report, room: Room): Outline {
  const { failed, landed, left, incidents } = report;
  const needs = report.waiting.filter(({ kind }) => kind !== "held_up");
  const groups = [...groupBy(failed, (failure) => [String(failure.group), failure]).values()];
  const section = <Entry>(
    kind: Section["kind"],
    title: string,
    entries: readonly Entry[],
    most: number,
    describe: (entry: Entry) => Item,
  ): Section => {
    const items = entries.slice(0, most).map(describe);
    return { kind, title, items, omitted: entries.length - items.length };
  };
  // Where not all fit, those that hold up the most come first.
  const urgent =
    needs.length > room.items ? needs.toSorted((a, b) => b.holdsUp.length - a.holdsUp.length) : needs;
  groups.sort((a, b) => b.length + heldUpBy(b).length - a.length - heldUpBy(a).length);

  const sections = [
    section("waiting", `Needs you (${needs.length})`, urgent, room.items, describeWaiting),
    section("failed", `Failed (${failed.length})`, groups, room.items, (group) => describeGroup(group, room)),
    section("landed", `Landed (${landed.length}${totalSize(landed)})`, landed, room.landed, describeLanded),
    section("artifacts", "Artifacts", report.artifacts, room.items, (task) => describeFiles(task, room)),
    section("left", `Left (${countLeft(report)})`, left, Infinity, ({ count: tasks, cause, command }) => ({
      names: [],
      title: `${tasks} ${cause}`,
      commands: command ? [command] : [],
    })),
    section(
      "incidents",
      "Along the way",
      incidents,
      room.items,
      ({ cause, count: times, lines, command }) => ({
        names: [],
        title: cause,
        aside: times > 1 ? `${times} times` : undefined,
        output: lines.slice(0, Math.ceil(room.lines / 2)),
        commands: command ? [command] : [],
      }),
    ),
    section("cost", "Time and cost", report.usage.runs > 0 ? [report] : [], 1, describeCost),
  ];
  return {
    headline: headlineOf(report, needs.length),
    sections: sections.filter(({ items }) => items.length > 0),
  };
}

/** Lays out a sentence in which code stands between backticks. */
export function withCode(
  sentence: string,
  asText: (text: string) => string,
  asCode: (code: string) => string,
): string {
  const parts = sentence.split(/(?<!`)`([^`]+)`(?!`)/);
  return parts.map((part, at) => (at % 2 === 1 ? asCode(part) : asText(part))).join("");
}

function headlineOf(report: Report, needs: number): string {
  const { since, landed, failed } = report;
  const counts = [
    needs > 0 && `${needs} ${needs === 1 ? "needs" : "need"} you`,
    failed.length > 0 && `${failed.length} failed`,
    landed.length > 0 ? `${landed.length} landed` : "nothing landed",
    countLeft(report) > 0 && `${countLeft(report)} left`,
  ];
  return `${since ? `Since ${localTime(since).slice(0, -3)}` : "So far"}: ${counts.filter(Boolean).join(", ")}`;
}

function describeWaiting(item: Waiting): Item {
  const { kind, id, title, cause, choices, command } = item;
  const isChange = command.startsWith("tx review approve");
  return {
    names: [id],
    title,
    aside: [kind, holding([item])].filter(Boolean).join(", "),
    notes: [cause, ...choices.map((choice, at) => `${at + 1}. ${choice}`)],
    commands: [...(isChange ? [txCommand("diff", [id])] : []), command],
  };
}

function describeGroup(group: Failure[], { lines }: Room): Item {
  const [first, ...others] = group as [Failure, ...Failure[]];
  const isWhole = lines === Infinity;
  const alike = isWhole
    ? others.map(({ id, title }) => `alike: ${id}  ${oneLine(title, 50)}`)
    : listed(
        "alike",
        others.map(({ id }) => id),
        3,
      );
  const tried = first.attempts > 1 && others.length === 0 && count(first.attempts, "attempt");
  return {
    names: [first.id],
    title: first.title,
    aside: [others.length > 0 && `and ${others.length} alike`, tried, holding(group)]
      .filter(Boolean)
      .join(", "),
    notes: [first.cause],
    output: first.lines.slice(0, lines),
    also: lines > 2 ? [...alike, ...listed("holds up", heldUpBy(group), isWhole ? Infinity : 3)] : [],
    commands: [others.length > 0 ? txCommand("retry", [first.id], "--alike") : first.command],
  };
}

function listed(label: string, ids: readonly string[], most: number): string[] {
  return ids.length > 0 ? [`${label}: ${some(ids, most)}`] : [];
}

function describeLanded({ id, title, commit, size, summary, isReverted }: Landed): Item {
  const changed = commit && size && `+${size.insertions} -${size.deletions}`;
  return {
    names: [commit?.slice(0, 7) ?? [], id].flat(),
    title,
    aside: [changed, isReverted && "reverted"].filter(Boolean).join(", "),
    notes: summary && summary !== title ? [summary] : [],
  };
}

function describeFiles({ id, title, files }: TaskArtifacts, { lines }: Room): Item {
  const shown = files.slice(0, lines);
  const [only] = files.length === 1 ? files : [];
  return {
    names: [id],
    title,
    aside: shown.length < files.length ? `${shown.length} of ${files.length}` : undefined,
    notes: shown.map((file) => `${file.id} ${describeArtifact(file)}`),
    commands: [only ? txCommand("artifact get", [only.id]) : txCommand("artifact list", [id])],
  };
}

function describeCost({ usage, elapsedMs, workedMs }: Report): Item {
  const { runs, runsWithUnknownCost: unknown, costUsd } = usage;
  const time = `${count(runs, "run")} in ${formatDuration(elapsedMs)} (${formatDuration(workedMs)} added up)`;
  const spent = usageText(usage) || "cost unknown";
  const gap = costUsd !== null && unknown > 0 ? `, and ${count(unknown, "run")} of unknown cost` : "";
  return { names: [], title: `${time}; ${spent}${gap}` };
}

function heldUpBy(obstacles: readonly Obstacle[]): string[] {
  return [...new Set(obstacles.flatMap(({ holdsUp }) => holdsUp))];
}

function holding(obstacles: readonly Obstacle[]): string {
  const isMore = obstacles.some(({ holdsUp }) => holdsUp.length === MOST_HELD_UP);
  const { length } = heldUpBy(obstacles);
  return length > 0 ? `holds up ${length}${isMore ? " or more" : ""}` : "";
}

function countLeft({ left }: Report): number {
  return left.reduce((sum, group) => sum + group.count, 0);
}

function totalSize(landed: readonly Landed[]): string {
  const sizes = landed.flatMap(({ commit, size }) => (commit && size) || []);
  const sum = (key: "insertions" | "deletions"): number => sizes.reduce((all, size) => all + size[key], 0);
  return sizes.length > 0 ? `, +${sum("insertions")} -${sum("deletions")}` : "";
}
