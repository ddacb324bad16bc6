import { resolve } from "node:path";
import { refuseRuns } from "../../core/caller.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import { readSetting, writeSetting } from "../../core/store/settings.js";
import { ownTasksFile } from "../../core/sync/files.js";
import { compactFiles, exportFiles, importFiles, syncStatus } from "../../core/sync/sync.js";
import * as confine from "../http/confine.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { procedure } from "../operation.js";

const file = () => ({
  path: input.optional(
    input.filledText(4096),
    "the tasks' file, from the project's root; .tx/tasks.jsonl by default",
  ),
});
export const lenience = () => ({
  skipInvalid: input.optional(input.flag(), "pass over lines that are broken"),
});

export const exportState = procedure({
  name: "sync.export",
  description: "Add to the JSONL files the changes that they lack.",
  writes: true,
  destructive: true,
  input: file,
  handle({ workspace, caller }, { path }) {
    refuseRuns(caller, "export");
    const { project } = workspace;
    if (!path) ensureStateDir(project);
    return workspace.write(caller, (db) => exportFiles(db, project, path && resolve(project.root, path)));
  },
  route: "POST /sync/export",
  tool: {
    name: "tx_sync_export",
    group: "sync",
    readable: ({ opCount, path }) => `Exported ${opCount} operations to ${path}`,
  },
  positional: (path?: string) => ({ path }),
  overHttp: confine.syncFiles({ isWritten: true }),
});

export const importState = procedure({
  name: "sync.import",
  description: "Merge the JSONL files into the database. The newest write of each field wins.",
  writes: true,
  destructive: true,
  notifies: true,
  input: () => ({ ...file(), ...lenience() }),
  handle({ workspace, caller }, { path, skipInvalid }) {
    const { project } = workspace;
    if (!path || resolve(project.root, path) === ownTasksFile(project)) workspace.skipFirstImport();
    return workspace.write(caller, (db) =>
      importFiles(db, project, { path: path && resolve(project.root, path), skipInvalid }),
    );
  },
  route: "POST /sync/import",
  tool: { name: "tx_sync_import", group: "sync", readable: say.imported },
  positional: (path?: string) => ({ path }),
  overHttp: confine.syncFiles({ isWritten: false }),
});

export const status = procedure({
  name: "sync.status",
  description: "Say whether there is anything to export or to import.",
  writes: false,
  input: () => ({}),
  handle: ({ workspace, caller }) => workspace.rehearse(caller, (db) => syncStatus(db, workspace.project)),
  route: "GET /sync/status",
  tool: {
    name: "tx_sync_status",
    group: "sync",
    readable: ({ invalid: _, ...status }) => say.fields(status),
  },
});

export const auto = procedure({
  name: "sync.auto",
  description: "Turn on or off the export of every change as it is made.",
  writes: true,
  destructive: true,
  input: () => ({ enabled: input.optional(input.flag(), "leave it out to only ask") }),
  handle: ({ workspace, caller }, { enabled }) =>
    workspace.write(caller, async (db) => {
      if (enabled !== undefined) refuseRuns(caller, "change how the project syncs");
      if (enabled !== undefined) await writeSetting(db, "sync.auto", enabled);
      if (enabled) await exportFiles(db, workspace.project);
      return { autoSyncEnabled: (await readSetting(db, "sync.auto")) === true };
    }),
  route: "POST /sync/auto",
  tool: { name: "tx_sync_auto", group: "sync", readable: say.fields },
  positional: (enabled?: boolean) => ({ enabled }),
  overHttp: confine.syncFiles({ isWritten: true }),
});

export const compact = procedure({
  name: "sync.compact",
  description: "Rewrite the JSONL files as the fewest lines that say the same.",
  writes: true,
  destructive: true,
  input: () => ({ ...file(), ...lenience() }),
  handle({ workspace, caller }, { path, skipInvalid = false }) {
    refuseRuns(caller, "compact the sync files");
    const { project } = workspace;
    workspace.skipFirstImport();
    return workspace.write(caller, async () =>
      compactFiles(path ? resolve(project.root, path) : ownTasksFile(project), skipInvalid),
    );
  },
  route: "POST /sync/compact",
  tool: { name: "tx_sync_compact", group: "sync", readable: say.fields },
  positional: (path?: string) => ({ path }),
  overHttp: confine.syncFiles({ isWritten: true }),
});
