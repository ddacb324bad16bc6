// GitHub's own description of its REST API, as the stand-in uses it.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import Ajv from "ajv";

// The package's own entry point would read every description that it has, which is hundreds of megabytes.
const spec = JSON.parse(
  readFileSync(
    createRequire(new URL("../forge/", import.meta.url)).resolve(
      "@octokit/openapi/generated/api.github.com.json",
    ),
    "utf8",
  ),
);
const ajv = new Ajv({
  strict: false,
  inlineRefs: false,
  validateSchema: false,
  code: { optimize: false },
  logger: false,
  formats: { uri: (text) => URL.canParse(text), "date-time": /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/ },
});
const added = new Set();
const validators = new Map();

const follow = (node) =>
  node?.$ref
    ? node.$ref
        .split("/")
        .slice(1)
        .reduce((parent, key) => parent[key], spec)
    : node;

/** OpenAPI 3.0 as JSON Schema. Only the schemas that are reached are given to Ajv. */
function converted(node) {
  if (Array.isArray(node)) return node.map(converted);
  if (typeof node !== "object" || node === null) return node;
  if (node.$ref) {
    const name = node.$ref.split("/").at(-1);
    if (!added.has(name) && added.add(name)) ajv.addSchema(converted(follow(node)), name);
    return { $ref: name };
  }
  const { nullable, example: _, ...rest } = node;
  const schema = Object.fromEntries(Object.entries(rest).map(([key, value]) => [key, converted(value)]));
  return nullable ? { anyOf: [schema, { type: "null" }] } : schema;
}

function violations(schema, value, what) {
  if (!validators.has(schema)) validators.set(schema, ajv.compile(converted(schema)));
  const validate = validators.get(schema);
  return validate(value) ? [] : [ajv.errorsText(validate.errors, { dataVar: what })];
}

function operationOf(route) {
  const [method, path] = route.split(" ");
  return spec.paths[path][method.toLowerCase()];
}

/** `route` is as the description spells it: `GET /repos/{owner}/{repo}`. */
export function checkRequest(route, { params, query, body }) {
  const { parameters, requestBody } = operationOf(route);
  const declared = parameters.map(follow);
  const found = Object.entries({ ...params, ...query }).flatMap(([name, text]) => {
    const { schema } = declared.find((parameter) => parameter.name === name) ?? {};
    if (!schema) return `it has no parameter ${name}`;
    return violations(schema, follow(schema).type === "integer" ? Number(text) : text, name);
  });

  const schema = follow(requestBody)?.content["application/json"].schema;
  if (!schema) return body === undefined ? found : [...found, "it takes no body"];
  const unknown = Object.keys(body ?? {}).filter((name) => !(name in follow(schema).properties));
  return [...found, ...violations(schema, body, "body"), ...unknown.map((name) => `it has no field ${name}`)];
}

export function checkReply(route, status, body) {
  // Any route may refuse a token, hit a limit or break, though few say so.
  const isGeneral = [401, 403, 404, 429].includes(status) || status >= 500;
  const schema =
    follow(operationOf(route).responses[status])?.content?.["application/json"]?.schema ??
    (isGeneral && spec.components.schemas["basic-error"]);
  return schema ? violations(schema, body, "reply") : [`it never answers ${status}`];
}

/** An object of one of the description's schemas: the given fields, and a blank for each other that it requires. */
export function shaped(name, fields) {
  return filled(spec.components.schemas[name], fields);
}

function filled(node, given) {
  const schema = follow(node);
  if (given === null || (given === undefined && schema.nullable)) return null;
  if (Array.isArray(given)) return given.map((entry) => filled(schema.items, entry));
  if (schema.properties) {
    const names = new Set([...(schema.required ?? []), ...Object.keys(given ?? {})]);
    return Object.fromEntries(
      [...names].map((name) => [name, filled(schema.properties[name], given?.[name])]),
    );
  }
  const byFormat = { uri: "http://127.0.0.1/", "date-time": "2020-01-01T00:00:00Z" };
  const byType = { string: "", integer: 0, number: 0, boolean: false, array: [], object: {} };
  return given ?? schema.enum?.[0] ?? byFormat[schema.format] ?? byType[schema.type];
}
