import { existsSync, readdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isInside, upwards } from "../../../core/project/checkout.js";
import { replaceFile } from "../../../core/project/user-file.js";
import type { Fields } from "../../../core/text/json.js";
import { fields } from "../../../transcripts/fields.js";
import type { Environment } from "../../environment.js";
import type { Folder } from "../../folders/folder.js";
import { readIfThere, readRecord } from "../../git/files.js";
import { claudeHome } from "./history.js";

/**
 * claude reads instructions and MCP servers from every directory above the one that it starts in. This gathers
 * those that are above the project, and not above the folder, into the folder's home.
 */
export function gatherParentFiles(folder: Folder, env: Environment): void {
  const { top } = folder.source;
  const home = dirname(folder.path);
  const parents = upwards(dirname(top))
    .filter((parent) => !isInside(home, parent))
    .reverse();

  // claude reads the user's own instructions wherever it starts.
  const usersOwn = claudeHome(env);
  const instructions = parents
    .flatMap(instructionFiles)
    .filter((file) => !isInside(file, usersOwn))
    .flatMap((file) => {
      const text = readIfThere(file).trim();
      return text ? `From ${file}:\n\n${withAbsoluteImports(text, dirname(file), top)}\n` : [];
    });
  keep(join(home, "CLAUDE.md"), instructions.join("\n"));

  const servers = parents.flatMap((parent) =>
    Object.entries(fields(readRecord<Fields>(join(parent, ".mcp.json"))?.mcpServers)),
  );
  const merged = JSON.stringify({ mcpServers: Object.fromEntries(servers) });
  keep(join(home, ".mcp.json"), servers.length > 0 ? merged : "");
}

/** In the order in which claude reads them. */
function instructionFiles(parent: string): string[] {
  return [
    join(parent, "CLAUDE.md"),
    join(parent, ".claude/CLAUDE.md"),
    ...rulesIn(join(parent, ".claude/rules")),
    join(parent, "CLAUDE.local.md"),
  ];
}

function rulesIn(directory: string): string[] {
  try {
    const names = readdirSync(directory, { recursive: true, encoding: "utf8" });
    return names.flatMap((name) => (name.endsWith(".md") ? join(directory, name) : [])).sort();
  } catch {
    return [];
  }
}

/** An import from inside the project is left out: from a folder, claude would ask whether to allow it. */
function withAbsoluteImports(text: string, directory: string, top: string): string {
  return text.replace(/(?<=^|\s)@((?:\\ |\S)+)/g, (written, path: string) => {
    const target = resolve(directory, path.replaceAll("\\ ", " "));
    return existsSync(target) && !isInside(target, top) ? `@${target.replaceAll(" ", "\\ ")}` : written;
  });
}

/** With no text there is no file. */
function keep(file: string, text: string): void {
  if (text === "") rmSync(file, { force: true });
  else if (text !== readIfThere(file)) replaceFile(file, text);
}
