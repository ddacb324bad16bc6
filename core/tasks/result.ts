import { createRequire } from "node:module";
import type { Ajv, ValidateFunction } from "ajv";
import { messageOf, ValidationError } from "../errors.js";
import { clip } from "../text/words.js";

// A task may carry a JSON Schema that its result must match. Both are stored as JSON text.

/** Returns the schema as it is stored, or refuses one that is not valid. */
export function storedSchema(schema: object | null | undefined): string | null | undefined {
  if (!schema) return schema;
  const stored = JSON.stringify(schema);
  try {
    compile(stored);
    return stored;
  } catch (error) {
    throw new ValidationError(
      `the result schema is not valid: ${clip(messageOf(error), 300)}`,
      "give a JSON Schema of draft 2020-12 or 7",
    );
  }
}

/** What is wrong with a result, if anything. */
export function resultProblem(schema: string | null, result: string | null | undefined): string | undefined {
  if (schema === null) return undefined;
  if (!result) return "the task needs a result that matches its schema, and none was reported";

  const validate = compile(schema);
  if (validate(JSON.parse(result))) return undefined;
  const faults = (validate.errors ?? [])
    .slice(0, 10)
    .map(({ instancePath, message }) => `result${instancePath} ${message}`);
  return `the result does not match the task's schema: ${faults.join("; ")}`;
}

/** Loaded on first use, and not with `import()`, because this runs inside transactions. */
function compile(stored: string): ValidateFunction {
  const { $schema, $async: _, ...schema } = JSON.parse(stored);
  const dialect = /draft-0/.test(String($schema)) ? "ajv" : "ajv/dist/2020";
  const Validator: typeof Ajv = createRequire(import.meta.url)(dialect);
  return new Validator({ strict: false, validateFormats: false, allErrors: true }).compile(schema);
}
