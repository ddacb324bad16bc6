import { trendOf } from "../../core/runs/trend.js";
import * as input from "../inputs.js";
import { query } from "../operation.js";

export const trend = query({
  name: "runs.trend",
  description: "Give the cost and the number of tasks done, for each of the last hours or days.",
  input: () => ({
    by: input.optional(input.oneOf(["hour", "day"]), "the length of a period; a day unless given"),
    periods: input.optional(input.whole(1, 1000), "how many; 24 hours or 30 days unless given"),
  }),
  handle: (db, { by = "day", periods }) => trendOf(db, by, periods),
  route: "GET /runs/trend",
});
