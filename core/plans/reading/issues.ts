import type { Invalid } from "../../sync/jsonl.js";
import * as read from "../../sync/values.js";
import { isClosed } from "../../tasks/task.js";
import type { Item, Plan, PlanFormat } from "../plan.js";
import { circularLinks, closeGroups, unlink } from "./order.js";

const SCORES: Array<[RegExp, number]> = [
  [/^(highest|urgent|blocker|critical|p0)/i, 1000],
  [/^(high|major|p1)/i, 750],
  [/^(lowest|trivial|no priority|none|p4)/i, 0],
  [/^(low|minor|p3)/i, 250],
];

/** A record of a tracker or a task file, with the others that it names by their keys. */
export interface Issue {
  /** A function, where it is costly to find. */
  line: number | (() => number);
  /** Its own file, where the plan is a folder. */
  file?: string;
  key: string;
  /** What else others may call it. */
  aliases?: string[];
  title: unknown;
  text: string;
  standing?: Pick<Item, "status" | "statusReason">;
  priority?: string;
  labels?: string[];
  parent?: string;
  blockedBy?: string[];
  blocks?: string[];
  url?: string;
}

export const DONE = { status: "done" } as const;

export function cancelled(why: string): Issue["standing"] {
  return { status: "cancelled", statusReason: `its plan has it as ${why}` };
}

/** Somebody else has it in hand, or has yet to decide on it. */
export function held(why: string): Issue["standing"] {
  return { status: "blocked", statusReason: `its plan has it as ${why}` };
}

/** Joins the parts of a record's text, each under its heading. */
export function textOf(parts: Array<[heading: string, body: unknown]>): string {
  const sections = parts.flatMap(([heading, body]) => {
    const text = Array.isArray(body)
      ? body.map((entry) => `- ${plainText(entry)}`).join("\n")
      : plainText(body ?? "");
    return text.trim() ? `${heading && `## ${heading}\n\n`}${text.trim()}` : [];
  });
  return sections.join("\n\n").replace(/\r\n?/g, "\n");
}

/** Throws if it has no title or key that a task could have. */
export function checked(issue: Issue): Issue {
  read.identifier(issue.key, "its id");
  for (const label of issue.labels ?? []) read.identifier(label, "a label");
  return {
    ...issue,
    title: read.title(typeof issue.title === "number" ? String(issue.title) : issue.title, "its title"),
  };
}

/** Makes a plan of issues, in which only links give order. One with children is a group. */
export function planOf(
  issues: readonly Issue[],
  {
    format,
    file,
    invalid,
    isExport,
    scope,
  }: { format: PlanFormat; file: string; invalid: Invalid[] } & Pick<Plan, "isExport" | "scope">,
): Plan {
  const named = new Map<string, Item>();
  const sources = new Map<Item, Issue>();
  const refuse = (issue: Issue, reason: string): void => {
    invalid.push({
      file: issue.file ?? file,
      line: typeof issue.line === "number" ? issue.line : issue.line(),
      reason,
    });
  };

  for (const issue of issues) {
    if (named.has(issue.key.toLowerCase())) {
      refuse(issue, `the id ${issue.key} is used twice`);
      continue;
    }
    const item = itemOf(issue);
    sources.set(item, issue);
    for (const name of [issue.key, ...(issue.aliases ?? [])]) named.set(name.toLowerCase(), item);
  }

  const find = (name: string): Item | string => named.get(name.toLowerCase()) ?? name;
  for (const [item, issue] of sources) {
    const known = (name: string): Array<Item | string> => {
      if (typeof find(name) === "object" || isExport) return [find(name)];
      if (!isClosed(item.status)) refuse(issue, `${issue.key} names ${name}, which is no task`);
      return [];
    };
    [item.parent] = issue.parent ? known(issue.parent).filter((parent) => parent !== item) : [];
    item.after.push(...(issue.blockedBy ?? []).flatMap(known));
    for (const blocked of (issue.blocks ?? []).map(find))
      if (typeof blocked === "object") blocked.after.push(item);
  }

  const items = [...sources.keys()];
  for (const item of items) {
    // To wait for its own parent or child would be to wait for ever, and says nothing more than the nesting does.
    item.after = [...new Set(item.after)].filter(
      (other) => other !== item && other !== item.parent && (other as Item).parent !== item,
    );
    if (!sources.get(item)?.priority && typeof item.parent === "object")
      item.fields.score = item.parent.fields.score;
  }
  closeGroups(items);

  const circular = circularLinks(items);
  for (const [item, blocker] of circular)
    if (isClosed(item.status) || isClosed(blocker.status)) unlink(item, blocker);
  for (const [item, blocker] of circular.length > 0 ? circularLinks(items) : []) {
    refuse(sources.get(item) as Issue, `${item.key} waits for ${blocker.key}, which makes a cycle`);
    unlink(item, blocker);
  }
  return { format, items, invalid, isExport, scope };
}

function itemOf({ line, file, key, title, text, standing, priority = "", labels = [], url }: Issue): Item {
  const score = SCORES.find(([form]) => form.test(priority))?.[1] ?? 500;
  const fields = { score, ...(text && { description: text }), ...(url && { metadata: { url } }) };
  return {
    line: typeof line === "number" ? line : 1,
    file,
    key,
    url,
    title: String(title),
    ...standing,
    after: [],
    labels: [...new Set(labels)],
    fields,
  };
}

function plainText(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}
