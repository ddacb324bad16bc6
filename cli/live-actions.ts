import { invoke } from "../api/invoke.js";
import type { Call } from "../api/operation.js";
import { cancel } from "../api/operations/runs.js";
import { say } from "../api/operations/steering.js";
import { pause, resume, scale, status } from "../api/operations/workers.js";
import { NotFoundError } from "../core/errors.js";
import { count } from "../core/text/words.js";
import { type Action, type Owner, steeredBy } from "./live-keys.js";
import { textOf } from "./terminal/text.js";
import { cancelledLine, saidLine } from "./views/runs.js";

/** Does what a key asked for, and says what came of it. */
export async function perform(action: Action, owner: Owner, call: Call): Promise<string> {
  switch (action.type) {
    case "say":
      return saidLine(await invoke(say, { id: action.runId, text: action.text }, call));
    case "cancel":
      return cancelledLine(await invoke(cancel, { id: action.runId }, call))
        .map(textOf)
        .join("");
    case "togglePause": {
      const { swarms, arePaused } = await steered(owner, call);
      for (const { id } of swarms) await invoke(arePaused ? resume : pause, { swarm: id }, call);
      return arePaused ? "Resumed." : "Paused: runs that are going finish, and no more start until p.";
    }
    case "scale": {
      const sizes: string[] = [];
      for (const { id, size } of (await steered(owner, call)).swarms) {
        const workers = Math.max(0, size + action.by);
        await invoke(scale, { swarm: id, workers }, call);
        sizes.push(count(workers, "worker"));
      }
      return `Scaled to ${sizes.join(" and ")}.`;
    }
    case "quit":
      if ("swarm" in owner) return "q stops nothing here. Ctrl-C lets runs finish, and twice stops them.";
      owner.quit();
      return "";
  }
}

/** Read afresh, since a key may be pressed again before the screen shows what it did. */
async function steered(owner: Owner, call: Call): Promise<ReturnType<typeof steeredBy>> {
  const found = steeredBy(owner, (await invoke(status, {}, call)).swarms);
  if (found.swarms.length > 0) return found;
  throw new NotFoundError("no swarm is taking tasks", "start one with `tx worker start`");
}
