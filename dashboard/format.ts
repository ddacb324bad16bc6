import type { Run } from "../core/runs/run.js";
import type { Usage } from "../core/usage.js";

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (ms < 1000) return `${Math.max(0, Math.round(ms))}ms`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${seconds % 60}s`;
  return seconds < 172_800
    ? `${Math.floor(seconds / 3600)}h ${Math.floor((seconds % 3600) / 60)}m`
    : `${Math.floor(seconds / 86_400)}d`;
}

export function since(time: string): string {
  return duration(Math.max(1000, Date.now() - Date.parse(time)));
}

export function ago(time: string): string {
  return `${since(time).split(" ")[0]} ago`;
}

export function took({ startedAt, endedAt }: Pick<Run, "startedAt" | "endedAt">): string {
  return endedAt ? duration(Date.parse(endedAt) - Date.parse(startedAt)) : since(startedAt);
}

export function clock(time: string | number): string {
  return new Date(time).toTimeString().slice(0, 8);
}

export function moment(time: string | number): string {
  return `${new Date(time).toLocaleDateString("en", { month: "short", day: "numeric" })}, ${clock(time).slice(0, 5)}`;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
}

/** The report stops counting at a hundred. */
export function holdingUp(tasks: number): string {
  return `holds up ${tasks >= 100 ? "at least " : ""}${count(tasks, "task")}`;
}

export function fileSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 1024 ** 2 ? `${Math.round(bytes / 1024)} KB` : `${(bytes / 1024 ** 2).toFixed(1)} MB`;
}

export function dollars(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.01 ? 4 : 2)}`;
}

export function cost({ costUsd }: Usage): string | undefined {
  return costUsd === null ? undefined : dollars(costUsd);
}

export function tokens({ inputTokens, outputTokens, cachedTokens }: Usage): string | undefined {
  const total = (inputTokens ?? 0) + (outputTokens ?? 0) + (cachedTokens ?? 0);
  return total > 0 ? `${total.toLocaleString("en", { notation: "compact" })} tokens` : undefined;
}

export function firstLine(text: string | null): string {
  return text?.split("\n", 1)[0] ?? "";
}

export function words(name: string): string {
  return name.replaceAll("_", " ");
}

/** A command on one task that works when pasted into a shell. The page imports no code, so this repeats `txCommand`. */
export function taskCommand(name: string, id: string): string {
  const word = /^[\w./:@-]+$/.test(id) ? id : `'${id.replaceAll("'", `'\\''`)}'`;
  return `tx ${name} ${id.startsWith("-") ? "-- " : ""}${word}`;
}
