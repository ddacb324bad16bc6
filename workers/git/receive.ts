import { chmodSync, existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { shellWord } from "../../core/text/words.js";
import { confineOffline } from "../sandbox/confine.js";
import type { Enclosure } from "../sandbox/enclosure.js";
import { looseObject, objectFile } from "./loose.js";
import { linkOrCopy } from "./objects.js";
import type { Repository } from "./repository.js";

/** From so many on, a fetch keeps objects as a pack. */
const MAX_OBJECTS = 100;

/** The repository that a commit was made in. */
interface Sender {
  path: string;
  enclosure: Enclosure | undefined;
}

/** Gives the user's repository a commit, with the objects that it names and no others. It gets no ref. */
export async function receiveCommit(repository: Repository, sender: Sender, commit: string): Promise<void> {
  // A link out of a sandbox would be a way to write the user's file.
  const isLinked = !sender.enclosure && (await linkCommit(repository, sender, commit));
  if (!isLinked) await fetchCommit(repository, sender, commit);
}

async function fetchCommit({ git }: Repository, { path, enclosure }: Sender, commit: string): Promise<void> {
  // Version 2 lets a commit be asked for that no ref names.
  const protocol = ["-c", "protocol.version=2", "-c", "protocol.file.allow=always"];
  const only = ["--no-tags", "--no-recurse-submodules", "--no-write-fetch-head", "--no-auto-gc"];
  const fetch = [...protocol, "fetch", "--quiet", ...only];
  if (!enclosure) return void (await git.run([...fetch, path, commit]));

  // The side that reads the folder runs in its sandbox, so only objects come out.
  const { program, args, env, close } = confineOffline(
    {
      program: "git",
      args: ["upload-pack"],
      cwd: "/",
      env: { PATH: process.env.PATH, GIT_PROTOCOL: "version=2" },
    },
    enclosure,
  );
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  const uploadPack = ["env", "-i", ...variables, program, ...args].map(shellWord).join(" ");
  await git.run([...fetch, `--upload-pack=${uploadPack}`, path, commit]).finally(close);
}

/**
 * Takes one git, where a fetch starts five. Returns false unless the objects that the user lacks are few, small,
 * loose and what their names say.
 */
async function linkCommit({ git, commonDir }: Repository, sender: Sender, commit: string): Promise<boolean> {
  const source = join(sender.path, ".git");
  // Quoted, since a colon would otherwise end the path.
  const env = {
    GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(join(source, "objects")),
    GIT_NO_REPLACE_OBJECTS: "1",
  };
  const listed = await git
    .with({ env })
    .ask(["rev-list", "--objects", "--no-object-names", "--missing=print", commit, "--not", "--all"]);
  const ids = listed?.split("\n").filter(Boolean);
  // A power cut can leave an object empty, and git would never write that one again in the user's repository.
  if (!ids || ids.length >= MAX_OBJECTS || !ids.every((id) => looseObject(source, id))) return false;

  // The commit goes last, since having it is taken to mean having all that it names.
  for (const id of ids.toReversed()) {
    const path = objectFile(commonDir, id);
    // Others may have to write there, in a repository that is shared.
    if (mkdirSync(dirname(path), { recursive: true }))
      chmodSync(dirname(path), statSync(join(commonDir, "objects")).mode);
    linkOrCopy(objectFile(source, id), path);
    // A `gc` on either side may have come between.
    if (!existsSync(path)) return false;
  }
  return true;
}
