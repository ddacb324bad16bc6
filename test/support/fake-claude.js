import { join } from "node:path";
import { ROOT, scratchProject } from "./project.js";

/** A scratch project whose `claude` is the fake, following a script. */
export function fakeClaudeProject(script, options) {
  const project = scratchProject(options);
  const args = [join(ROOT, "test/fakes/claude.js"), script];
  project.write(
    ".tx/config.toml",
    `[agents.claude]\ncommand = ${JSON.stringify(process.execPath)}\nargs = ${JSON.stringify(args)}\n`,
  );
  return { ...project, launches: () => project.notes("launches").map((line) => JSON.parse(line)) };
}

/** The script of an agent that does all that it should. */
export const SUCCEED = 'init(); say("Working."); report(); result();';
