// What is compared between releases. Run by record.sh, it files the project that it is run in.
import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import Database from "better-sqlite3";
import { MIGRATIONS } from "../../core/store/schema.js";
import { TxClient } from "../../index.js";

export const MIGRATION_HASHES = MIGRATIONS.map((migration) =>
  createHash("sha256").update(JSON.stringify(migration)).digest("hex"),
);

/** What the sync files carry. */
export async function sharedView(tx) {
  const byId = (list) => list.toSorted((a, b) => a.id.localeCompare(b.id));
  return {
    tasks: byId(await tx.tasks.list()),
    runs: byId((await tx.runs.list()).runs),
    pins: await tx.pins.list(),
    gates: await tx.gates.list(),
    decisions: await tx.decisions.list(),
    learnings: byId(await tx.learnings.list()),
  };
}

export async function wholeView(tx) {
  const shared = await sharedView(tx);
  const artifacts = (await Promise.all(shared.tasks.map(({ id }) => tx.artifacts.list(id)))).flat();
  return {
    ...shared,
    details: await Promise.all(shared.tasks.map(({ id }) => tx.tasks.get(id))),
    versions: await Promise.all(shared.learnings.map(({ id }) => tx.learnings.get(id))),
    history: await tx.history({ limit: 1000 }),
    attention: await tx.attention(),
    claims: await tx.claims.list(),
    reviews: await tx.reviews.list(),
    queue: await tx.queue.list(),
    usage: await tx.runs.usage(),
    contents: await Promise.all(
      artifacts.map(async ({ id }) => (await tx.artifacts.get(id)).content.toString("hex")),
    ),
    guards: await tx.guards.show(),
    messages: await tx.messages.inbox("news", { includeAcked: true }),
    docs: await tx.docs.list(),
    notes: await tx.memory.list(),
  };
}

async function fileProject(out) {
  // The folder that it was made in is no part of the record.
  const database = new Database(".tx/tasks.db");
  database.prepare("UPDATE runs SET cwd = replace(cwd, ?, '/recorder')").run(homedir());
  // Nor must its claim have lapsed when a test looks.
  database.exec("UPDATE claims SET lease_expires_at = 9e12; VACUUM").close();
  writeFileSync(join(out, "tasks.db.gz"), gzipSync(readFileSync(".tx/tasks.db")));

  for (const name of readdirSync(".tx").filter((found) => /\.(jsonl|toml)$/.test(found)))
    for (const folder of [out, "../clone/.tx"]) cpSync(join(".tx", name), join(folder, name));
  for (const name of ["auth.md", "deploys.md"])
    for (const folder of [out, "../clone"]) cpSync(name, join(folder, name));

  const [own, clone] = [".", "../clone"].map((cwd) => new TxClient({ cwd }));
  const views = {
    migrations: MIGRATION_HASHES,
    whole: await wholeView(own),
    shared: await sharedView(clone),
  };
  writeFileSync(join(out, "views.json"), `${JSON.stringify(views, null, 1)}\n`);
  await Promise.all([own.close(), clone.close()]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await fileProject(process.argv[2]);
