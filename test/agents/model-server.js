import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

const USAGE = { input: 100, cached: 50, output: 20 };

/**
 * A scripted model on loopback that speaks Anthropic's Messages API and OpenAI's Responses API.
 * `script` is given what a request shows of its conversation, and returns the next step:
 * `{ say }`, `{ shell }`, `{ write: [path, content] }`, `{ tx: [tool, args] }` or `{ status, message }`.
 */
export async function startModel(script) {
  const turns = [];
  const server = createServer(async (request, response) => {
    const chunks = await request.toArray().catch(() => []);
    const path = request.url.split("?")[0];
    const dialect = { "/v1/messages": anthropic, "/v1/responses": openai }[path];
    if (!dialect || chunks.length === 0) return response.writeHead(404).end("{}");

    const body = JSON.parse(Buffer.concat(chunks));
    // Requests that offer no tools are asides, such as for a title.
    if (!(body.tools?.length || body.input?.some?.((item) => item.tools?.length)))
      return dialect(response, body, { say: "ok" });

    const text = JSON.stringify(body.messages ?? body.input);
    const turn = {
      agent: dialect === anthropic ? "claude" : "codex",
      model: body.model,
      text,
      taskId: /# Task (tx-\w+)/.exec(text)?.[1],
      results:
        text.match(/"type":"(tool_result|function_call_output|custom_tool_call_output)"/g)?.length ?? 0,
    };
    turns.push(turn);

    const step = await script(turn);
    if (!step.status) return dialect(response, body, step);
    response.writeHead(step.status, { "content-type": "application/json" });
    response.end(
      JSON.stringify({ type: "error", error: { type: step.type ?? "api_error", message: step.message } }),
    );
  });

  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, turns };
}

function stream(response, events) {
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(events.map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join(""));
}

function newId(prefix) {
  return `${prefix}_${randomUUID().replaceAll("-", "")}`;
}

function anthropic(response, body, step) {
  const call =
    (step.shell && ["Bash", { command: step.shell }]) ||
    (step.write && ["Write", { file_path: step.write[0], content: step.write[1] }]) ||
    (step.tx && [`mcp__tx__${step.tx[0]}`, step.tx[1]]);
  const block = call
    ? { type: "tool_use", id: newId("toolu"), name: call[0], input: {} }
    : { type: "text", text: "" };
  const delta = call
    ? { type: "input_json_delta", partial_json: JSON.stringify(call[1]) }
    : { type: "text_delta", text: step.say };
  const usage = { input_tokens: USAGE.input, cache_read_input_tokens: USAGE.cached, output_tokens: 1 };

  stream(response, [
    {
      type: "message_start",
      message: {
        id: newId("msg"),
        type: "message",
        role: "assistant",
        model: body.model,
        content: [],
        usage,
      },
    },
    { type: "content_block_start", index: 0, content_block: block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    {
      type: "message_delta",
      delta: { stop_reason: call ? "tool_use" : "end_turn" },
      usage: { output_tokens: USAGE.output },
    },
    { type: "message_stop" },
  ]);
}

function openai(response, _body, step) {
  const patch =
    step.write &&
    `*** Begin Patch\n*** Add File: ${step.write[0]}\n+${step.write[1].trimEnd()}\n*** End Patch`;
  const call =
    (step.shell && { name: "exec_command", input: { cmd: step.shell, yield_time_ms: 30_000 } }) ||
    (patch && { name: "exec_command", input: { cmd: `apply_patch <<'EOF'\n${patch}\nEOF` } }) ||
    (step.tx && { name: step.tx[0], namespace: "mcp__tx", input: step.tx[1] });
  const item = call
    ? {
        type: "function_call",
        id: newId("fc"),
        call_id: newId("call"),
        name: call.name,
        namespace: call.namespace,
        arguments: JSON.stringify(call.input),
      }
    : {
        type: "message",
        id: newId("msg"),
        role: "assistant",
        content: [{ type: "output_text", text: step.say }],
      };

  const id = newId("resp");
  const input = USAGE.input + USAGE.cached;
  const usage = {
    input_tokens: input,
    input_tokens_details: { cached_tokens: USAGE.cached },
    output_tokens: USAGE.output,
    total_tokens: input + USAGE.output,
  };
  stream(response, [
    { type: "response.created", response: { id } },
    { type: "response.output_item.done", output_index: 0, item },
    { type: "response.completed", response: { id, status: "completed", usage } },
  ]);
}
