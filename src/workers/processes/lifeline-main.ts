import { Family } from "./family.js";

// What a lifeline runs once its supervisor has died. It needs no database: the next reconcile settles the runs.

const [tag = "", graceMs, known = "[]"] = process.argv.slice(2);
if (!/^TX_OWNER_\w+=$/.test(tag)) throw new Error("this program is started by tx itself");

const leaders = (JSON.parse(known) as Array<[number, string]>).map(([pid, start]) => ({ pid, start }));
void new Family({ tag, outputs: [], leaders, isWatched: true }).end(Number(graceMs));
