import { appendFileSync, readFileSync } from "node:fs";
import { CATALOGUE } from "../api/catalogue.js";

/**
 * Adds each of TxClient's methods to the built types once more, with its operation's description. A derived
 * type cannot carry a comment, and an editor would otherwise show none.
 */
export function describeClient(folder: string): void {
  const adapted = readFileSync(`${folder}/adapted.d.ts`, "utf8").matchAll(
    /\/\*\* (.*) \*\/\s+"?([\w.]+)"?\(/g,
  );
  const descriptions = new Map([
    ...[...CATALOGUE.values()].map(({ name, method = name, description }) => [method, description] as const),
    ...[...adapted].map(([, comment, path = ""]) => [path, comment] as const),
  ]);

  const client = new Set<string>();
  const groups: string[] = [];
  for (const [path, description] of descriptions) {
    const [group = "", method] = path.split(".");
    const type = `${group.charAt(0).toUpperCase()}${group.slice(1)}Client`;
    if (method) {
      groups.push(
        `export interface ${type} {\n  /** ${description} */\n  ${method}: Group<"${group}">["${method}"];\n}\n`,
      );
      client.add(`  readonly ${group}: import("./groups.js").${type};\n`);
    } else client.add(`  /** ${description} */\n  readonly ${path}: Methods["${path}"];\n`);
  }
  appendFileSync(`${folder}/groups.d.ts`, groups.join(""));
  appendFileSync(`${folder}/client.d.ts`, `export interface TxClient {\n${[...client].join("")}}\n`);
}
