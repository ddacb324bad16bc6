import { expect } from "vitest";
import { replyChecker } from "./openapi.js";
import { until } from "./wait.js";

let faultIn;

/** `tx serve` on a free port of loopback, and a way to make plain requests of it. Each reply must be as OpenAPI says. */
export async function startServer(project, { env, args = [] } = {}) {
  const server = project.start(["serve", "--port", "0", "--json", ...args], { env });
  const { url } = await until(() => server.events()[0]);

  const request = async (method, path, body, headers) => {
    const response = await fetch(url + path, {
      method,
      headers,
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    const reply = { status: response.status, body: await response.json() };
    faultIn ??= replyChecker(await (await fetch(`${url}/openapi.json`)).json());
    expect(faultIn(method, path, reply)).toBeNull();
    return reply;
  };
  return { ...server, url, request };
}
