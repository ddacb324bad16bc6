import * as specs from "../../api/operations/specs.js";
import type { Commands } from "../command.js";
import { commandFor, path, text } from "../command-for.js";
import {
  decisionDetail,
  decisionLine,
  decisionTable,
  docDetail,
  docTable,
  healthView,
  invariantDetail,
  invariantTable,
} from "../views/specs.js";

const REVIEWER = "--reviewer <name>";

export const commands: Commands = {
  "decision add": commandFor(specs.add, decisionLine, {
    content: text("<content>"),
    question: "--question <text>",
    source: ["--source <source>", "manual (the default), diff, transcript or agent"],
    taskId: "--task <id>",
    docId: "--doc <name>",
    commitSha: "--commit <sha>",
    supersedes: "--supersedes <id>",
  }),

  "decision list": commandFor(specs.list, decisionTable, {
    status: ["--status <status>", "only these statuses, with commas between"],
    source: "--source <source>",
    taskId: "--task <id>",
    limit: ["-n, --limit <n>", "the most to list"],
  }),

  "decision pending": commandFor(specs.pending, decisionTable),
  "decision show": commandFor(specs.show, decisionDetail, { id: "<id>" }),
  "decision approve": commandFor(specs.approve, decisionLine, { id: "<id>", reviewer: REVIEWER }),

  "decision reject": commandFor(specs.reject, decisionLine, {
    id: "<id>",
    reviewer: REVIEWER,
    reason: text("--reason <text>", "why (required)"),
  }),

  "decision edit": commandFor(specs.edit, decisionLine, {
    id: "<id>",
    content: text("<content>"),
    reviewer: REVIEWER,
  }),

  "decision sync": commandFor(
    specs.sync,
    ({ id, docId, invariantId }) => [`${id} is in ${docId} as ${invariantId}`],
    { id: "<id>", doc: ["--doc <name>", "the doc to append it to (required)"] },
  ),

  "doc add": commandFor(specs.addDoc, ({ name, path }) => [`Tracking ${path} as ${name}`], {
    path: path("<path>"),
    name: ["--name <name>", "what to call it (default: its file's name)"],
  }),

  "doc list": commandFor(specs.listDocs, docTable("No docs yet. Add one with `tx doc add PATH`.")),
  "doc show": commandFor(specs.showDoc, docDetail, { name: "<name>" }),

  "doc link": commandFor(
    specs.linkDoc,
    ({ name, taskIds }) => [`${name} is linked to ${taskIds.join(", ")}`],
    { name: "<name>", taskId: "<id>" },
  ),

  "doc drift": commandFor(specs.drift, docTable("No doc has drifted."), { name: "[name]" }),

  "doc rm": commandFor(specs.removeDoc, ({ path }) => [`No longer tracking ${path}`], { name: "<name>" }),

  "invariant list": commandFor(
    specs.invariants,
    invariantTable("No doc has a line that starts with an id such as INV-AUTH-001."),
    { doc: "--doc <name>" },
  ),

  "invariant show": commandFor(specs.invariant, invariantDetail, { id: "<id>" }),
  "spec gaps": commandFor(specs.gaps, invariantTable("No invariant lacks a test.")),
  "spec health": commandFor(specs.health, healthView),
};
