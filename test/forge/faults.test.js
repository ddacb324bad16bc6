import { describe, expect, test } from "vitest";
import { ForgeError } from "../../workers/forge/forge.js";
import { ReplyCache, transport } from "../../workers/forge/github/transport.js";
import { checkReply, checkRequest } from "../support/github-spec.js";
import { setting, TEXT, withRequest } from "./setting.js";

const failureOf = (promise) => promise.then(expect.unreachable, (error) => error);

describe("opening a request makes just one", () => {
  test.each([
    ["its reply is lost", "lost", 1],
    ["GitHub breaks first", 502, 2],
    ["GitHub asks for a second's pause", "secondary-limit", 2],
  ])("when %s", async (_, fault, posts) => {
    const { hub, forge } = await setting();
    hub.fault("POST /pulls", fault);
    expect(await forge.openRequest("work", "main", TEXT)).toMatchObject({ number: 1 });
    expect([hub.requests.length, hub.callsTo("POST").length]).toEqual([1, posts]);
  });

  test("when another process gets there first", async () => {
    const { hub, forge, open } = await setting();
    const hang = hub.fault("POST /pulls", "hang");
    const slow = forge.openRequest("work", "main", TEXT);
    await hang.reached;
    const quick = await (await open()).openRequest("work", "main", TEXT);
    hang.release();
    expect(await slow).toEqual(quick);
    expect(hub.callsTo("POST").map(({ status }) => status)).toEqual([422, 201]);
  });
});

test("a refusal is not retried, and does not pass", async () => {
  const { hub, forge } = await setting();
  const error = await failureOf(forge.openRequest("main", "work", TEXT));
  expect(error).toMatchObject({ isPassing: false, message: expect.stringContaining("No commits between") });
  expect(hub.callsTo("POST")).toHaveLength(1);
});

test("a read outlasts three failures, and a fourth makes an error that passes", async () => {
  const { hub, forge } = await withRequest();
  hub.fault("GET /pulls/1", 503, { times: 2 });
  hub.fault("GET /pulls/1", "lost");
  expect(await forge.readRequest(1)).toMatchObject({ state: "open" });

  hub.fault("GET /pulls/1", 500, { times: 4 });
  const error = await failureOf(forge.readRequest(1));
  expect(error).toBeInstanceOf(ForgeError);
  expect(error).toMatchObject({ isPassing: true, retryAt: expect.any(Number) });
  expect(await forge.readRequest(1)).toMatchObject({ state: "open" });
});

test.each([
  ["limit", 600],
  ["secondary-limit", 600],
  [429, 60],
])("a long limit (%s) is not waited out, and nothing is asked until it ends", async (kind, seconds) => {
  const { hub, forge } = await withRequest();
  const before = Date.now();
  hub.fault("GET", kind, { seconds });
  const { isPassing, retryAt } = await failureOf(forge.readRequest(1));
  expect(isPassing).toBe(true);
  expect(retryAt).toBeGreaterThanOrEqual(before + seconds * 1000);
  expect(retryAt).toBeLessThanOrEqual(Date.now() + seconds * 1000 + 1000);

  expect(await failureOf(forge.findRequest("work"))).toMatchObject({ retryAt });
  expect(hub.calls).toHaveLength(1);
});

test("a call that hangs ends at its deadline", async () => {
  const { hub, forge } = await withRequest({ patience: { timeoutMs: 50 } });
  hub.fault("GET", "hang", { times: Infinity });
  expect(await failureOf(forge.readRequest(1))).toMatchObject({
    isPassing: true,
    message: expect.stringContaining("no reply came"),
  });
});

test("a call ends with its signal", async () => {
  const stopping = new AbortController();
  const { hub, forge } = await withRequest({ signal: stopping.signal });
  const hang = hub.fault("GET", "hang");
  const reading = failureOf(forge.readRequest(1));
  await hang.reached;
  stopping.abort("stopped");
  expect([await reading, await failureOf(forge.findRequest("work"))]).toEqual(["stopped", "stopped"]);
  expect(hub.calls).toHaveLength(1);
});

test("a next page at another origin is not fetched", async () => {
  const { hub } = await setting();
  const fetchOwn = transport(hub.url.replace("http:", "https:"), 60_000);
  await expect(fetchOwn(`${hub.url}/repos/example/widgets`)).rejects.toThrow("another host");
  expect(hub.calls).toEqual([]);
});

test("the cache forgets the reply that was used longest ago", () => {
  const cache = new ReplyCache(250_000);
  const reply = { body: "x".repeat(100_000), headers: new Headers() };
  for (const url of ["a", "b", "b"]) cache.set(url, reply);
  cache.get("a");
  cache.set("c", reply);
  expect(["a", "b", "c"].filter((url) => cache.get(url))).toEqual(["a", "c"]);
});

test("the stand-in notices what GitHub's description does not allow", () => {
  const pulls = "/repos/{owner}/{repo}/pulls";
  expect(checkRequest(`GET ${pulls}`, { query: { state: "merged", branch: "a" } })).toHaveLength(2);
  expect(checkRequest(`POST ${pulls}`, { body: { head: "a", target: "b" } })).toHaveLength(2);
  expect(checkReply(`POST ${pulls}`, 201, { number: 1 })).toHaveLength(1);
  expect(checkReply(`POST ${pulls}`, 200, {})).toEqual(["it never answers 200"]);
});
