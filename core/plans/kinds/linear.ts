import { splitList } from "../plan.js";
import { cancelled, checked, DONE, held, type Issue, planOf, textOf } from "../reading/issues.js";
import { eachRow, hasColumns, type Row, type Table } from "../reading/table.js";
import type { Kind } from "./kind.js";

/** Linear's CSV export. */
export const linear: Kind<Table> = {
  format: "linear",
  isSurely: (table) =>
    hasColumns(table, "ID", "Title", "Status") &&
    (hasColumns(table, "Parent issue") || hasColumns(table, "Team", "Canceled")),

  read(table) {
    const issues: Issue[] = [];
    const invalid = eachRow(table, (row) => issues.push(readRow(row)));
    return planOf(issues, { format: "linear", file: table.file, invalid, isExport: true });
  },
};

function readRow(row: Row): Issue {
  const { line, all } = row;
  // The export puts a quote before whatever a spreadsheet would take for a formula.
  const [title, text] = ["Title", "Description"].map((name) => all(name)[0]?.replace(/^'(?=[=+@>-])/, ""));
  return checked({
    line,
    key: all("ID")[0] ?? "",
    aliases: all("UUID"),
    title,
    text: textOf([["", text]]),
    standing: standingOf(row),
    priority: all("Priority")[0],
    labels: all("Labels").flatMap(splitList),
    parent: all("Parent issue")[0],
    blockedBy: all("Blocked by").flatMap(splitList),
    blocks: all("Blocking", "Blocks").flatMap(splitList),
  });
}

/** Teams rename statuses, so the times decide. */
function standingOf({ all }: Row): Issue["standing"] {
  const [status = ""] = all("Status");
  if (all("Canceled", "Cancelled").length > 0 || /^(cancell?ed|duplicate)$/i.test(status))
    return cancelled(status || "cancelled");
  if (all("Completed").length > 0 || /^(done|completed)$/i.test(status)) return DONE;
  if (all("Archived").length > 0) return cancelled("archived");
  return /^triage$|progress|review/i.test(status) ? held(status) : undefined;
}
