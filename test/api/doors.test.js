import { describe, expect, test } from "vitest";
import { TxClient, TxError } from "../../index.js";
import { connect, connectOverHttp } from "../support/mcp.js";
import { scratchProject } from "../support/project.js";
import { startServer } from "../support/server.js";

// One story, told through every door. Each verb resolves to the same data, or rejects with the same error.

const throughClient = (tx) => ({
  add: (title, score) => tx.tasks.create({ title, score }),
  show: (id) => tx.tasks.get(id),
  block: (id, blocker) => tx.tasks.block(id, blocker),
  ready: () => tx.tasks.ready(),
  claim: (id, worker) => tx.claims.claim(id, worker),
  release: (id, worker) => tx.claims.release(id, worker),
  done: (id) => tx.tasks.done(id),
  pin: (id, content) => tx.pins.set(id, content),
  send: (channel, content) => tx.messages.send({ channel, content }),
  inbox: (channel) => tx.messages.inbox(channel),
  learn: (content) => tx.learnings.add(content),
  context: (id) => tx.context.forTask(id),
});

function throughMcp({ call }) {
  const use = async (name, args) => {
    const { data, isError } = await call(name, args);
    return isError ? Promise.reject(data.error) : data;
  };
  return {
    add: (title, score) => use("tx_add", { title, score }),
    show: (id) => use("tx_show", { id }),
    block: (taskId, blockerId) => use("tx_block", { taskId, blockerId }),
    ready: async () => (await use("tx_ready")).tasks,
    claim: (taskId, workerId) => use("tx_claim", { taskId, workerId }),
    release: (taskId, workerId) => use("tx_claim_release", { taskId, workerId }),
    done: (id) => use("tx_done", { id }),
    pin: (id, content) => use("tx_pin_set", { id, content }),
    send: (channel, content) => use("tx_send", { channel, content }),
    inbox: async (channel) => (await use("tx_inbox", { channel })).messages,
    learn: (content) => use("tx_learning_add", { content }),
    context: (taskId) => use("tx_context", { taskId }),
  };
}

function throughCli({ tx }) {
  const use = async (...args) => {
    const { code, stdout, stderr } = await tx(...args, "--json");
    return code === 0 ? JSON.parse(stdout) : Promise.reject(JSON.parse(stderr).error);
  };
  const verbs = {
    show: "show",
    block: "block",
    ready: "ready",
    claim: "claim",
    release: "claim:release",
    done: "done",
    send: "send",
    inbox: "inbox",
    learn: "learn",
    context: "context",
  };
  return {
    ...Object.fromEntries(
      Object.entries(verbs).map(([verb, command]) => [verb, (...args) => use(command, ...args)]),
    ),
    add: (title, score) => use("add", title, "--score", String(score)),
    pin: (id, content) => use("pin", "set", id, content),
  };
}

function throughRest({ request }) {
  const STATUSES = {
    invalid_input: 400,
    invalid_state: 409,
    not_found: 404,
    cycle: 409,
    already_claimed: 409,
  };
  const use = async (method, path, input) => {
    const { status, body } = await request(method, `/api${path}`, input);
    if (body.error) expect(status).toBe(STATUSES[body.error.code]);
    return status < 300 ? body : Promise.reject(body.error);
  };
  return {
    add: (title, score) => use("POST", "/tasks", { title, score }),
    show: (id) => use("GET", `/tasks/${id}`),
    block: (id, blockerId) => use("POST", `/tasks/${id}/block`, { blockerId }),
    ready: async () => (await use("GET", "/tasks/ready")).tasks,
    claim: (id, workerId) => use("POST", `/tasks/${id}/claim`, { workerId }),
    release: (id, workerId) => use("DELETE", `/tasks/${id}/claim?workerId=${workerId}`),
    done: (id) => use("POST", `/tasks/${id}/done`),
    pin: (id, content) => use("POST", `/pins/${id}`, { content }),
    send: (channel, content) => use("POST", "/messages", { channel, content }),
    inbox: async (channel) => (await use("GET", `/messages/inbox/${encodeURIComponent(channel)}`)).messages,
    learn: (content) => use("POST", "/learnings", { content }),
    context: (id) => use("GET", `/context/${id}`),
  };
}

const DOORS = {
  "the CLI": throughCli,
  "MCP on stdio": async (project) => throughMcp(await connect(project)),
  "MCP over HTTP": async (project) => throughMcp(await connectOverHttp((await startServer(project)).url)),
  REST: async (project) => throughRest(await startServer(project)),
  "TxClient on the database": ({ client }) => throughClient(client),
  "TxClient over HTTP": async (project) =>
    throughClient(new TxClient({ apiUrl: (await startServer(project)).url })),
};

const TEXT = `Robert'); DROP TABLE tasks;-- <b>é漢🎉</b> $(x) "q" \\`;

describe.each(Object.keys(DOORS))("through %s", (name) => {
  test("tasks are planned, claimed and finished, and each refusal is the same error", async () => {
    const project = scratchProject();
    const door = await DOORS[name](project);
    const [first, second] = [await door.add(TEXT, 5), await door.add("Second", 9)];
    expect(await door.show(first.id.slice(0, 10))).toEqual(await project.task(first.id));
    expect(first).toMatchObject({ title: TEXT, score: 5, status: "backlog" });

    await door.block(second.id, first.id);
    expect(await door.ready()).toEqual(await project.client.tasks.ready());
    expect(await door.claim(first.id, "one")).toMatchObject({
      taskId: first.id,
      workerId: "one",
      status: "active",
    });

    const direct = throughClient(project.client);
    const refusals = {
      cycle: ["block", first.id, second.id],
      already_claimed: ["claim", first.id, "two"],
      not_found: ["show", "tx-none"],
      invalid_input: ["add", " ", 0],
      invalid_state: ["done", second.id],
    };
    for (const [code, [verb, ...args]] of Object.entries(refusals)) {
      const [expected, error] = await Promise.all(
        [direct, door].map((way) => way[verb](...args).catch((thrown) => thrown)),
      );
      // What is left of a lease is in its message, and runs down.
      const plain = (thrown) => JSON.stringify(thrown).replace(/\d+m( \d+s)?/g, "");
      expect([error.code, plain(error)]).toEqual([code, plain(expected)]);
      if (name.startsWith("TxClient"))
        expect([error instanceof TxError, error.constructor]).toEqual([true, expected.constructor]);
    }

    expect((await door.release(first.id, "one")).status).toBe("released");
    expect(await door.done(first.id)).toMatchObject({ task: { status: "done" }, unblocked: [second.id] });
  });

  test("pins, messages and learnings keep their text", async () => {
    const project = scratchProject({ env: { TX_EMBEDDING_MODEL: "none" } });
    const door = await DOORS[name](project);

    expect(await door.pin("style", TEXT)).toEqual(await project.client.pins.get("style"));
    await door.send("a/b:c d", TEXT);
    expect(await door.inbox("a/b:c d")).toMatchObject([
      { channel: "a/b:c d", content: TEXT, status: "pending" },
    ]);
    const { id } = await door.learn(TEXT);
    expect((await door.context(await project.add(TEXT))).learnings).toMatchObject([{ id, content: TEXT }]);
  });
});
