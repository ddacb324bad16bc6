import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import * as artifacts from "../../api/operations/artifacts.js";
import { type Artifact, describeArtifact, refuseLargeFile } from "../../core/artifacts/artifact.js";
import { readArtifactFile } from "../../core/artifacts/file.js";
import { TEXT } from "../../core/artifacts/media-type.js";
import { messageOf, ValidationError } from "../../core/errors.js";
import { txCommand } from "../../core/text/commands.js";
import { printable } from "../../core/text/printable.js";
import type { Commands } from "../command.js";
import { commandFor, ownTask } from "../command-for.js";
import { STDOUT, terminalOf, write } from "../terminal/output.js";
import { type Line, tone } from "../terminal/text.js";
import { artifactTable } from "../views/artifacts.js";
import { dim } from "../views/common.js";

export const commands: Commands = {
  "artifact add": {
    summary: artifacts.add.description,
    args: "<file>",
    options: [
      ["--task <id>", "the task that it belongs to (default: the run's own)"],
      ["--name <name>", "the name to keep it under (default: the file's); needed for -, which reads stdin"],
      ["--note <text>", "a few words on what it shows"],
    ],
    async run(cli) {
      const [file = ""] = cli.args;
      const taskId = cli.taskOrOwn(cli.options.task);
      const name = cli.options.name ?? (file === "-" ? undefined : basename(file));
      if (taskId === undefined) throw new ValidationError("outside a run, it needs a task", "give --task ID");
      if (name === undefined)
        throw new ValidationError("what comes from stdin needs a name", "give --name NAME");

      const bytes = file === "-" ? await cli.stdin() : readArtifactFile(file);
      refuseLargeFile(String(name), bytes.length);
      const content = bytes.toString("base64");
      await cli.print(
        await cli.call(artifacts.add, { taskId, name, note: cli.options.note, content }),
        announce("Kept"),
      );
    },
  },

  "artifact list": commandFor(
    artifacts.list,
    (found) => (found.length > 0 ? artifactTable(found) : [dim("It has no artifacts.")]),
    { taskId: ownTask("[id]") },
  ),

  "artifact get": {
    summary: "Print an artifact, or save it.",
    args: "<artifact>",
    options: [["-o, --output <file>", "write it to this file"]],
    async run(cli) {
      const found = await cli.call(artifacts.get, { id: cli.args[0] });
      const { content, ...about } = found;
      const bytes = Buffer.from(content, "base64");
      const { output } = cli.options;

      if (typeof output === "string") {
        save(output, bytes);
        return cli.print(about, announce("Saved"));
      }
      if (cli.json) return cli.print(found, () => []);
      if (!terminalOf(STDOUT)) return write(STDOUT, bytes);
      if (found.mediaType === TEXT) return write(STDOUT, printable(bytes.toString()));
      throw new ValidationError(
        `${found.name} is not plain text, and is not printed on a terminal`,
        `\`${txCommand("artifact get", [found.id], "--output FILE")}\` saves it`,
      );
    },
  },

  "artifact rm": commandFor(artifacts.remove, announce("Removed"), { id: "<artifact>" }),
};

function announce(verb: string): (artifact: Artifact) => Line[] {
  return (artifact) => [[`${verb} `, tone("bold", artifact.id), `  ${describeArtifact(artifact)}`]];
}

function save(path: string, bytes: Buffer): void {
  try {
    writeFileSync(path, bytes);
  } catch (error) {
    throw new ValidationError(`${path} cannot be written: ${messageOf(error)}`, "choose another path");
  }
}
