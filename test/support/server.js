import { until } from "./wait.js";

/** `tx serve` on a free port of loopback, and a way to make plain requests of it. */
export async function startServer(project, { env, args = [] } = {}) {
  const server = project.start(["serve", "--port", "0", "--json", ...args], { env });
  const { url } = await until(() => server.events()[0]);

  const request = async (method, path, body, headers) => {
    const response = await fetch(url + path, {
      method,
      headers,
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    return { status: response.status, body: await response.json() };
  };
  return { ...server, url, request };
}
