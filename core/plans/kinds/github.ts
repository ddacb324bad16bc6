import { attempt } from "../../sync/jsonl.js";
import * as read from "../../sync/values.js";
import { type Fields, isFields } from "../../text/json.js";
import { cancelled, checked, DONE, type Issue, planOf, textOf } from "../reading/issues.js";
import type { JsonFile } from "../reading/json.js";
import type { Kind } from "./kind.js";

const spell = read.speller(
  "number title body state stateReason labels url htmlUrl pullRequest isDraft parent parentIssueUrl subIssues blockedBy blocking items".split(
    " ",
  ),
);
/** A list of tx's own may have a `number` too. */
const OWN_KEYS = /^(status|done|after|description|score|verify|parentId|subtasks|dependsOn|dependencies)$/i;

/** Issues as `gh issue list --json` or GitHub's REST API gives them. */
export const github: Kind<JsonFile> = {
  format: "github",

  isSurely({ value }) {
    const records = recordsIn(value)
      .slice(0, 20)
      .map(([record]) => record)
      .filter(isFields);
    const isIssue = (record: Fields): boolean =>
      /^\d+$/.test(String(spell(record).number)) && "title" in spell(record);
    return (
      records.some(isIssue) &&
      (records.some((record) => "state" in spell(record)) ||
        !records.some((record) => Object.keys(record).some((key) => OWN_KEYS.test(key))))
    );
  },

  read({ file, value, invalid, lineOf }) {
    const skipped: Array<{ what: string; reason: string }> = [];
    const parents = new Map<string, string>();
    const issues = recordsIn(value).flatMap(([record, path]) => {
      const line = (): number => lineOf(path);
      const issue = attempt(invalid, file, line, () => {
        const fields = spell(read.object(record, "an issue"));
        const isPull = fields.pullRequest || "isDraft" in fields || /\/pulls?\/\d+$/.test(String(fields.url));
        if (isPull) return void skipped.push({ what: `#${fields.number}`, reason: "it is a pull request" });
        const found = readIssue(fields, line);
        for (const child of keysIn(fields.subIssues, found.url)) parents.set(child, found.key);
        return found;
      });
      return issue ?? [];
    });

    // The newest are listed first.
    const oldestFirst = issues
      .map((issue) => ({ ...issue, parent: issue.parent ?? parents.get(issue.key) }))
      .sort((left, right) => numberOf(left) - numberOf(right));
    return {
      ...planOf(oldestFirst, {
        format: "github",
        file,
        invalid,
        isExport: true,
        scope: repositoryOf(issues[0]?.url),
      }),
      skipped,
    };
  },
};

/** A search has them under `items`, and `--slurp` gives a list of pages. */
function recordsIn(value: unknown): Array<[unknown, Array<string | number>]> {
  const [list, path] = isFields(value) ? [spell(value).items, ["items"]] : [value, []];
  return (Array.isArray(list) ? list : []).flatMap((entry, at) =>
    Array.isArray(entry)
      ? entry.map((record, inner): [unknown, Array<string | number>] => [record, [...path, at, inner]])
      : [[entry, [...path, at]]],
  );
}

function readIssue(fields: Fields, line: Issue["line"]): Issue {
  const {
    number,
    title,
    body,
    state,
    stateReason,
    labels,
    htmlUrl,
    url: given,
    parent,
    parentIssueUrl,
    blockedBy,
    blocking,
  } = fields;
  const url = [htmlUrl, given]
    .find((found) => typeof found === "string")
    // The API's address for an issue leads to its page.
    ?.replace(/\/\/(?:api\.([^/]+)|([^/]+)\/api\/v3)\/repos\/(?=[^/]+\/[^/]+\/issues\/)/, "//$1$2/");
  const isClosed = read.oneOf(["open", "closed"])(state ?? "open", "state") === "closed";
  const isDropped = /^(not.planned|duplicate)$/i.test(String(stateReason));

  return checked({
    line,
    key: `gh-${read.whole(number, "number")}`,
    title,
    text: textOf([["", body]]),
    standing: isClosed
      ? isDropped
        ? cancelled(String(stateReason).toLowerCase().replace("_", " "))
        : DONE
      : undefined,
    labels: nodesOf(labels).map((label) =>
      String(isFields(label) ? (label.name ?? label.Name ?? label.NAME) : label),
    ),
    parent: keysIn([parent ?? { url: parentIssueUrl }], url)[0],
    blockedBy: keysIn(blockedBy, url),
    blocks: keysIn(blocking, url),
    url,
  });
}

/** The issues that a field names, but for those of another repository. */
function keysIn(value: unknown, own: string | undefined): string[] {
  return nodesOf(value).flatMap((node) => {
    const { number, url } = isFields(node) ? node : { number: node, url: undefined };
    const found = number ?? /\/(\d+)$/.exec(String(url))?.[1];
    const isElsewhere = repositoryOf(own) && repositoryOf(url) && repositoryOf(own) !== repositoryOf(url);
    return found && !isElsewhere ? `gh-${found}` : [];
  });
}

function nodesOf(value: unknown): unknown[] {
  const list = isFields(value) ? value.nodes : value;
  return Array.isArray(list) ? list : [];
}

function repositoryOf(url: unknown): string | undefined {
  return /([^/]+\/[^/]+)\/issues\/\d+$/.exec(String(url))?.[1]?.toLowerCase();
}

function numberOf({ key }: Issue): number {
  return Number(key.slice("gh-".length));
}
