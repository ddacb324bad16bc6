import { init } from "../../api/operations/project.js";
import * as upkeep from "../../api/operations/upkeep.js";
import { ValidationError } from "../../core/errors.js";
import { count, size, some, suggest } from "../../core/text/words.js";
import type { Checkup, Diagnosis } from "../../runtime/maintenance/doctor.js";
import { driverNamed } from "../../workers/drivers/profile.js";
import type { Commands } from "../command.js";
import { commandFor, path } from "../command-for.js";
import { SCRIPTS } from "../completion/scripts.js";
import { type Line, type Tone, tone } from "../terminal/text.js";
import * as values from "../values.js";
import { dim, nearby } from "../views/common.js";

const TONES: Record<Diagnosis["status"], Tone> = {
  ok: "green",
  fixed: "green",
  warning: "yellow",
  problem: "red",
  absent: "dim",
};

function checkupView({ checks }: Checkup): Line[] {
  return checks.flatMap(({ name, status, message, hint }) => [
    [tone(TONES[status], status.padEnd(9)), name.padEnd(11), message],
    ...(hint ? [dim(" ".repeat(20) + hint)] : []),
  ]);
}

export const commands: Commands = {
  init: {
    summary: "Create the project's database. The first write does this too.",
    options: [
      ["--claude", "register the MCP server for Claude Code, in .mcp.json"],
      ["--codex", "register the MCP server for codex, in .codex/config.toml"],
      ["--hooks", "have git import the sync files after a merge or checkout"],
    ],
    async run(cli) {
      await cli.print(
        await cli.call(init, {
          claude: cli.options.claude,
          codex: cli.options.codex,
          hooks: cli.options.hooks,
        }),
        (result) => [
          `${result.created ? "Initialized" : "Already initialized:"} tx database at ${nearby(result.database)}`,
          ...result.hooks.map((path) => `${nearby(path)} imports the sync files`),
          ...result.registered.flatMap(({ agent, path, changed }) =>
            changed
              ? [
                  `Added the tx MCP server to ${nearby(path)}`,
                  dim(`  ${driverNamed(agent)?.registry?.advice}`),
                ]
              : [`${nearby(path)} already names a tx server`],
          ),
        ],
      );
    },
  },

  doctor: {
    summary: upkeep.doctor.description,
    options: [["--fix", "mend what can be mended without losing anything"]],
    async run(cli) {
      const checkup = await cli.call(upkeep.doctor, { fix: cli.options.fix });
      if (!checkup.healthy) process.exitCode = 1;
      await cli.print(checkup, checkupView);
    },
  },

  backup: commandFor(upkeep.backup, ({ path, bytes }) => [`Wrote ${nearby(path)} (${size(bytes)})`], {
    path: path("<path>"),
  }),

  "db copy": commandFor(
    upkeep.copy,
    (copied) => [
      `Copied ${count(copied.tables.tasks ?? 0, "task")} and all else, ${count(copied.rows, "row")}, to ${nearby(copied.to)}`,
      dim("Every table was read back and compared. To use the copy, name it in TX_DB."),
    ],
    { from: path("<from>"), to: path("<to>") },
  ),

  completion: {
    summary: "Print a script that completes commands, options and ids in bash, zsh or fish.",
    args: "<shell>",
    async run(cli) {
      const [shell = ""] = cli.args;
      const script = Object.hasOwn(SCRIPTS, shell) ? SCRIPTS[shell] : undefined;
      if (!script)
        throw new ValidationError(
          `there is no completion for "${shell}"`,
          suggest(shell, Object.keys(SCRIPTS)),
        );
      await cli.print({ shell, script }, () => script.trimEnd().split("\n"));
    },
  },

  compact: {
    summary: upkeep.compact.description,
    options: [["--older-than <time>", "how long ago they were finished (default: 30d)"], values.DRY_RUN],
    async run(cli) {
      const { olderThan, dryRun } = cli.options;
      await cli.print(
        await cli.call(upkeep.compact, { olderThanMs: values.duration(olderThan, "--older-than"), dryRun }),
        ({ archived }) => [
          `${dryRun ? "Would archive" : "Archived"} ${count(archived.length, "task")}${archived.length > 0 ? `: ${some(archived)}` : "."}`,
        ],
      );
    },
  },
};
