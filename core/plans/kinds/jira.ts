import { splitList } from "../plan.js";
import { cancelled, checked, DONE, held, type Issue, planOf, textOf } from "../reading/issues.js";
import { eachRow, hasColumns, type Row, type Table } from "../reading/table.js";
import type { Kind } from "./kind.js";

const DROPPED =
  /won.?t|duplicate|cannot reproduce|not a bug|declined|incomplete|invalid|obsolete|reject|abandon|cancel|defer/i;

/** Jira's CSV export. */
export const jira: Kind<Table> = {
  format: "jira",
  isSurely: (table) => hasColumns(table, "Summary", "Issue key"),

  read(table) {
    const issues: Issue[] = [];
    const invalid = eachRow(table, (row) => issues.push(readRow(row)));
    issues.sort((left, right) => left.key.localeCompare(right.key, "en", { numeric: true }));
    return planOf(issues, { format: "jira", file: table.file, invalid, isExport: true });
  },
};

function readRow(row: Row): Issue {
  const { line, all } = row;
  return checked({
    line,
    key: all("Issue key")[0] ?? "",
    aliases: all("Issue id"),
    title: all("Summary")[0],
    text: textOf([
      ["", all("Description")[0]],
      ["Acceptance criteria", all("Custom field (Acceptance Criteria)", "Acceptance Criteria")[0]],
      ["Environment", all("Environment")[0]],
    ]),
    standing: standingOf(row),
    priority: all("Priority")[0],
    labels: all("Labels").flatMap(splitList),
    parent: all("Parent key", "Parent", "Parent id", "Custom field (Epic Link)", "Epic Link")[0],
    blockedBy: all("Inward issue link (Blocks)").flatMap(splitList),
    blocks: all("Outward issue link (Blocks)").flatMap(splitList),
  });
}

/** Each team names its own statuses, so the category and the resolution decide wherever they are given. */
function standingOf({ all }: Row): Issue["standing"] {
  const [[status = ""], [category]] = [all("Status"), all("Status Category")];
  const resolution = all("Resolution").find((given) => !/^unresolved$/i.test(given));
  const isClosed =
    /^(done|complete)/i.test(category ?? "") ||
    (!/^(to do|in progress|new)$/i.test(category ?? "") &&
      (resolution || /^(done|closed|resolved)$/i.test(status)));

  if (DROPPED.test(status) || (isClosed && DROPPED.test(resolution ?? "")))
    return cancelled(resolution ?? status);
  if (isClosed) return DONE;
  return /progress|review/i.test(category ?? status) ? held(status) : undefined;
}
