import { github } from "./kinds/github.js";
import { jira } from "./kinds/jira.js";
import type { Kind } from "./kinds/kind.js";
import { kiro } from "./kinds/kiro.js";
import { linear } from "./kinds/linear.js";
import { openSpec } from "./kinds/openspec.js";
import { prose } from "./kinds/prose.js";
import { ralphList } from "./kinds/ralph-list.js";
import { ralphPrd } from "./kinds/ralph-prd.js";
import { specKit } from "./kinds/spec-kit.js";
import { superpowers } from "./kinds/superpowers.js";
import { taskMaster } from "./kinds/task-master.js";
import { isTitleColumn, readCsv, readJsonLines, readJsonList } from "./lists.js";
import { readMarkdown } from "./markdown.js";
import type { Plan, PlanFormat } from "./plan.js";
import { readJson } from "./reading/json.js";
import { readOutline } from "./reading/outline.js";
import { findTable } from "./reading/table.js";

// Where two kinds fit, the first wins.
const MARKDOWN = [openSpec, specKit, kiro, superpowers, ralphList, prose];
const JSON_KINDS = [ralphPrd, taskMaster, github];
const CSV = [jira, linear];

export interface Choice {
  /** The user has said what it is. */
  forced?: PlanFormat;
  /** What it was read as last time. An edit must not turn it into another kind by a guess. */
  earlier?: PlanFormat;
}

/** Goes by what a file holds, and by its name only where that could be either. Gives nothing if it holds no tasks. */
export function readPlan(file: string, text: string, choice: Choice): Plan | undefined {
  const isAmong = (own: PlanFormat, kinds: ReadonlyArray<{ format: PlanFormat }>): boolean =>
    [own, ...kinds.map(({ format }) => format)].includes(choice.forced as PlanFormat);
  const byName = (extension: RegExp): boolean => !choice.forced && extension.test(file);

  if (isAmong("markdown", MARKDOWN) || byName(/\.(md|markdown)$/i)) return asMarkdown(file, text, choice);
  if (isAmong("csv", CSV) || byName(/\.[ct]sv$/i)) return asCsv(file, text, choice);
  if (isAmong("json", JSON_KINDS) || byName(/\.(json|jsonl|ndjson)$/i) || /^\s*(\{|\[\s*[{[\]])/.test(text))
    return asJson(file, text, choice);
  return (
    (/^\s*(#|[-*+] )/.test(text) ? undefined : asCsv(file, text, choice)) ?? asMarkdown(file, text, choice)
  );
}

function asMarkdown(file: string, text: string, { forced, earlier }: Choice): Plan | undefined {
  if (forced === "markdown") return filled(readMarkdown(file, text));
  const outline = readOutline(file, text);
  const sure = choose(MARKDOWN, outline, forced);
  if (sure || forced) return filled(sure?.read(outline));

  const same = filled(MARKDOWN.find(({ format }) => format === earlier)?.read(outline));
  if (same) return same;
  const own = readMarkdown(file, text);
  const likely =
    earlier === "markdown" || own.usesFields ? undefined : MARKDOWN.find((kind) => kind.isLikely?.(outline));
  return filled(likely?.read(outline) ?? own);
}

function asCsv(file: string, text: string, { forced }: Choice): Plan | undefined {
  const table = findTable(file, text, isTitleColumn);
  return table && filled(choose(CSV, table, forced)?.read(table) ?? readCsv(table));
}

function asJson(file: string, text: string, { forced, earlier }: Choice): Plan | undefined {
  const isLines =
    /\.(jsonl|ndjson)$/i.test(file) || (!/\.json$/i.test(file) && /^\s*\{.*\}[ \t]*\n\s*\{/.test(text));
  if (isLines) return filled(readJsonLines(file, text));

  const json = readJson(file, text);
  if (json.invalid.length > 0)
    return /^\s*\{.*\}[ \t]*\n\s*\{/.test(text)
      ? readJsonLines(file, text)
      : { format: forced ?? "json", items: [], invalid: json.invalid };
  const kind =
    choose(JSON_KINDS, json, forced) ??
    (forced ? undefined : JSON_KINDS.find(({ format }) => format === earlier));
  return kind ? kind.read(json) : readJsonList(json);
}

function choose<Source>(
  kinds: ReadonlyArray<Kind<Source>>,
  source: Source,
  forced?: PlanFormat,
): Kind<Source> | undefined {
  return kinds.find((kind) => (forced ? kind.format === forced : kind.isSurely(source)));
}

function filled(plan: Plan | undefined): Plan | undefined {
  return plan && plan.items.length + plan.invalid.length > 0 ? plan : undefined;
}
