import type { JSX } from "preact";
import { clock, since } from "../../format.js";
import { taskUrl } from "../../location.js";
import { Actions } from "../../parts/actions.js";
import { Panel } from "../../parts/basics.js";
import { call } from "../../server/call.js";
import { useQuery } from "../../server/hooks.js";

/** A swarm's own claims end with their runs. One made by hand stays until its lease runs out. */
export function Claims(): JSX.Element | null {
  const claims = useQuery("claims.list", {}).data?.filter(({ runId }) => !runId) ?? [];
  if (claims.length === 0) return null;
  return (
    <Panel title="Claimed by hand" aside={<span class="meta">Release one if its worker has gone</span>}>
      <ul class="rows">
        {claims.slice(0, 100).map(({ taskId, workerId, title, claimedAt, leaseExpiresAt }) => (
          <li key={taskId}>
            <div>
              <span class="grow">
                <a class="line" href={taskUrl(taskId)}>
                  {title}
                </a>
                <span class="line meta">
                  {workerId} has held it for {since(claimedAt)}; its lease{" "}
                  {Date.parse(leaseExpiresAt) < Date.now() ? "ended" : "ends"} at {clock(leaseExpiresAt)}
                </span>
              </span>
              <Actions
                choices={[{ label: "Release", run: () => call("claims.release", { taskId, workerId }) }]}
              />
            </div>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
