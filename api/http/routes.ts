import type { Fields } from "../../core/text/json.js";
import { CATALOGUE } from "../catalogue.js";
import type { Operation } from "../operation.js";

/** An operation as REST spells it. A path's parameters have the names of its inputs. */
export interface Route {
  method: string;
  path: string;
  operation: Operation;
  /** 201 for one that creates something. */
  status: 200 | 201;
  /** The key that the result goes under, where it is a list or the route has always had it so. */
  key?: string;
  /** The result is an artifact, and is sent as the file that it is. */
  isFile?: boolean;
  /** What is said beside that. */
  more?(output: never, input: Fields): Fields;
}

export const ROUTES: readonly Route[] = [...CATALOGUE.values()].flatMap((operation) =>
  [operation.route].flat().map((spelling) => {
    const { at, ...rest } = typeof spelling === "string" ? { at: spelling } : spelling;
    const [method = "", path] = at.split(" ");
    return { method, path: `/api${path}`, operation, status: 200, key: operation.listKey, ...rest };
  }),
);

/** The order in which to try them: where two could match, the fixed path comes before the one with a parameter. */
export function fixedFirst(routes: readonly Route[]): Route[] {
  const pattern = ({ path }: Route): string =>
    path.replace(/\/(:?)[^/]*/g, (_, colon) => (colon ? "1" : "0"));
  return routes.toSorted(
    (left, right) => Number(pattern(left) > pattern(right)) - Number(pattern(left) < pattern(right)),
  );
}
