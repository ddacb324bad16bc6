import { removeTmuxServer } from "../launchers/tmux-home.js";
import { Family, GIT_GRACE_MS, gitVariable, outlast, ownerVariable } from "./family.js";

// What a lifeline runs once its supervisor has died. It needs no database: the next reconcile settles the runs.

const [supervisorId = "", graceMs, spare = "[]", known = "[]"] = process.argv.slice(2);
if (!/^sup-\w+$/.test(supervisorId)) throw new Error("this program is started by tx itself");

const leaders = (JSON.parse(known) as Array<[number, string]>).map(([pid, start]) => ({ pid, start }));
void new Family({
  tag: `${ownerVariable(supervisorId)}=`,
  outputs: [],
  leaders,
  isWatched: true,
  spare: JSON.parse(spare),
})
  .end(Number(graceMs))
  .then(() => removeTmuxServer(supervisorId));
void outlast(`${gitVariable(supervisorId)}=`, GIT_GRACE_MS);
