import { ValidationError } from "../../core/errors.js";
import { suggest } from "../../core/text/words.js";
import { CATALOGUE } from "../catalogue.js";
import type { Tool } from "./tool.js";

/** The groups that `default` stands for. Some clients cannot call a tool that is not listed. */
const DEFAULT = ["tasks", "claims", "people", "memory"];

const TOOLS = [...CATALOGUE.values()].flatMap((operation): Tool[] =>
  operation.tool ? [{ ...operation.tool, operation }] : [],
);
const GROUPS = [...new Set([...DEFAULT, ...TOOLS.map(({ group }) => group)])];
const ALL = GROUPS.flatMap((name) => TOOLS.filter(({ group }) => group === name));

export interface Toolset {
  listed: readonly Tool[];
  callable: readonly Tool[];
}

/**
 * Every listed tool costs a model context, so few are listed unless groups are named. The rest can still be
 * called by a program that knows them. Named groups, and a run's own tools, are all that can be called.
 */
export function chooseTools(isRun: boolean, groups?: readonly string[]): Toolset {
  const names = [...GROUPS, "default", "all"];
  const unknown = groups?.find((group) => !names.includes(group));
  if (unknown !== undefined)
    throw new ValidationError(`there is no group of tools "${unknown}"`, suggest(unknown, names));

  if (isRun) {
    const role = groups?.join() === "reviews" ? "inReview" : "inRun";
    const listed = ALL.filter((tool) => tool[role]).map((tool) => ({ ...tool, ...tool[role] }));
    return { listed, callable: listed };
  }

  const listed = ALL.filter(({ group, isListed }) =>
    (groups ?? ["default"]).some((wanted) =>
      wanted === "default" ? isListed || DEFAULT.includes(group) : wanted === "all" || wanted === group,
    ),
  );
  return { listed, callable: groups ? listed : ALL };
}
