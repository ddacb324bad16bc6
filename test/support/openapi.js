import { Ajv2020 } from "ajv/dist/2020.js";

/** Holds replies to an OpenAPI document. It is stricter than the document: a field that is not described is a fault. */
export function replyChecker(document) {
  const ajv = new Ajv2020({
    strict: false,
    validateSchema: false,
    inlineRefs: false,
    code: { optimize: false },
  });
  const closed = JSON.parse(JSON.stringify(document), (_, value) =>
    value?.type === "object" && value.properties ? { additionalProperties: false, ...value } : value,
  );
  ajv.addSchema(closed, "tx");

  const parameters = (template) => template.split("{").length;
  const templates = Object.keys(document.paths).sort((one, other) => parameters(one) - parameters(other));

  /** What is wrong with a reply, or null. */
  return function faultIn(method, path, { status, body }, type = "application/json") {
    const verb = method.toLowerCase();
    const template = templates.find(
      (one) =>
        document.paths[one][verb] && new RegExp(`^${one.replace(/{\w+}/g, "[^/]+")}(\\?|$)`).test(path),
    );
    const response =
      status >= 400 ? ["components", "responses", "error"] : ["paths", template, verb, "responses", status];
    const pointer = [...response, "content", type, "schema"].map((step) =>
      encodeURIComponent(String(step).replaceAll("/", "~1")),
    );
    // The document does not describe itself.
    if (status < 400 && path.endsWith("/openapi.json")) return null;

    const validate = ajv.getSchema(`tx#/${pointer.join("/")}`);
    if (!validate) return `the document has no ${status} for ${method} ${path}`;
    if (validate(body)) return null;
    const faults = validate.errors.map(
      ({ instancePath, message, params }) => `${instancePath} ${message} ${JSON.stringify(params)}`,
    );
    return `${method} ${path}: ${faults.join("; ")}`;
  };
}
