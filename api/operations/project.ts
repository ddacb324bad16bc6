import { ensureStateDir } from "../../core/project/state-dir.js";
import { DRIVERS } from "../../workers/drivers/list.js";
import { applyRegistration, planRegistration } from "../../workers/drivers/register.js";
import * as input from "../inputs.js";
import { procedure } from "../operation.js";

export const init = procedure({
  name: "project.init",
  description: "Create the project's database. Doing so again changes nothing.",
  writes: true,
  destructive: true,
  input: () => ({
    claude: input.optional(input.flag(), "register the MCP server in .mcp.json"),
    codex: input.optional(input.flag(), "register the MCP server in .codex/config.toml"),
    hooks: input.optional(input.flag(), "have git import the sync files after a merge or checkout"),
  }),
  async handle({ workspace }, wanted) {
    const { root, stateDir, database } = workspace.project;
    const registrations = DRIVERS.flatMap(({ name, registry }) =>
      registry && (wanted as Record<string, unknown>)[name] ? planRegistration(name, registry, root) : [],
    );

    const installHooks = wanted.hooks
      ? await (await import("../../workers/git/hooks.js")).planImportHooks(root)
      : () => [];

    const { isNew: created } = await workspace.store();
    if (workspace.isShared || database.startsWith(`${stateDir}/`)) ensureStateDir(workspace.project);
    for (const registration of registrations) applyRegistration(registration);

    const registered = registrations.map(({ agent, path, content }) => ({
      agent,
      path,
      changed: content !== null,
    }));
    return { root, database, created, registered, hooks: installHooks() };
  },
  route: "POST /project/init",
});
