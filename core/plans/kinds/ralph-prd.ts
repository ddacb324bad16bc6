import { attempt } from "../../sync/jsonl.js";
import * as read from "../../sync/values.js";
import { type Fields, isFields } from "../../text/json.js";
import { newItem } from "../plan.js";
import { checked, DONE, planOf, textOf } from "../reading/issues.js";
import type { JsonFile } from "../reading/json.js";
import { putInOrder } from "../reading/order.js";
import type { Kind } from "./kind.js";

const spell = read.speller([
  "userStories",
  "project",
  "name",
  "branchName",
  "description",
  "id",
  "title",
  "acceptanceCriteria",
  "notes",
  "passes",
  "priority",
]);

/** Ralph's `prd.json`: stories, each of which waits for the one of the next lower priority. */
export const ralphPrd: Kind<JsonFile> = {
  format: "ralph-prd",
  isSurely: ({ value }) => isFields(value) && "userStories" in spell(value),

  read({ file, value, invalid, lineOf }) {
    const { userStories, project, name, branchName, description, ...more } = isFields(value)
      ? spell(value)
      : ({} as Fields);
    const records = attempt(invalid, file, 1, () => read.list(userStories, "userStories")) ?? [];
    const stories = records.flatMap((record, at) => {
      const line = (): number => lineOf(["userStories", at]);
      const story = attempt(invalid, file, line, () => {
        const {
          id = `story-${at + 1}`,
          title,
          description: text,
          acceptanceCriteria,
          notes,
          passes,
          priority,
          ...rest
        } = spell(read.object(record, "a story"));
        const isDone = read.oneOf(["true", "false"])(String(passes ?? false), "passes") === "true";
        const parts = textOf([
          ["", text],
          ["Acceptance criteria", acceptanceCriteria],
          ["Notes", notes],
          ...Object.entries(rest),
        ]);
        const issue = checked({
          line,
          key: read.identifier(id, "id"),
          title,
          text: parts,
          standing: isDone ? DONE : undefined,
        });
        return { issue, rank: Number(/\d+(\.\d+)?/.exec(String(priority))?.[0] ?? Number.MAX_SAFE_INTEGER) };
      });
      return story ?? [];
    });

    const scope = typeof branchName === "string" ? branchName : undefined;
    const plan = planOf(
      stories.sort((left, right) => left.rank - right.rank).map(({ issue }) => issue),
      { format: "ralph-prd", file, invalid, scope },
    );
    const title =
      [project ?? name, branchName].filter((part) => typeof part === "string" && part.trim()).join(": ") ||
      "User stories";
    const root = newItem({
      title,
      fields: { description: textOf([["", description], ...Object.entries(more)]) },
    });
    for (const story of plan.items) story.parent = root;

    const items = plan.items.length > 0 ? [root, ...plan.items] : [];
    putInOrder({ items, childrenOf: new Map([[root, plan.items]]) });
    return { ...plan, items, context: description ? ["description"] : [] };
  },
};
