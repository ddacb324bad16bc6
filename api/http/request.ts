import type { Context } from "hono";
import { type Caller, callerOf } from "../../core/caller.js";
import { messageOf, ValidationError } from "../../core/errors.js";
import { type Fields, isFields } from "../../core/text/json.js";
import { inputSchemaOf } from "../json-schema.js";
import type { Operation } from "../operation.js";

export function callerIn({ req }: Context): Caller {
  const actor = req.header("x-tx-actor")?.trim().toLowerCase() || "agent";
  if (actor !== "agent" && actor !== "human")
    throw new ValidationError(`x-tx-actor must be agent or human, not "${actor}"`, "leave it out for agent");
  return callerOf({ human: actor === "human", runId: req.header("x-tx-run") });
}

/** Whatever its content type says, since curl's `-d` says that it is a form. No body is an empty object. */
export async function bodyOf({ req }: Context): Promise<Fields> {
  const text = await req.text();
  let body: unknown;
  try {
    body = text.trim() === "" ? {} : JSON.parse(text);
  } catch (error) {
    throw new ValidationError(
      `the body is not valid JSON: ${messageOf(error)}`,
      `send an object, such as {"title":"…"}`,
    );
  }
  if (isFields(body)) return body;
  throw new ValidationError("the body must be a JSON object", `such as {"title":"…"}`);
}

/** An operation's input, from the query string, the body and the path, of which the last wins. */
export async function inputIn(context: Context, operation: Operation): Promise<Fields> {
  const { properties } = inputSchemaOf(operation);
  const typed = ([name, values]: [string, string[]]): [string, unknown] => {
    const text = values.at(-1) ?? "";
    const type = Object.hasOwn(properties, name) ? properties[name]?.type : undefined;
    // What is not of its type stays text, for the operation to refuse in its own words.
    if (type === "number" && text.trim() !== "" && Number.isFinite(Number(text))) return [name, Number(text)];
    if (type === "boolean" && /^(true|false|1|0|)$/i.test(text)) return [name, !/^(false|0)$/i.test(text)];
    return [name, type === "array" && values.length > 1 ? values : text];
  };

  const inPath = Object.entries(context.req.param() as Record<string, string>).map(([name, value]) =>
    typed([name, [value]]),
  );
  return {
    ...Object.fromEntries(Object.entries(context.req.queries()).map(typed)),
    ...(await bodyOf(context)),
    ...Object.fromEntries(inPath),
  };
}
