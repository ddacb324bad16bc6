import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

const USAGE = { input: 100, cached: 50, output: 20 };
const DIALECTS = {
  "/v1/messages": anthropic,
  "/v1/responses": openai,
  "/v1/chat/completions": chat,
  generateContent: (response, body, step) => json(response, 200, geminiReply(body, step)),
  streamGenerateContent: (response, body, step) => stream(response, [geminiReply(body, step)]),
};
const TOOL_RESULT =
  /"type":"(tool_result|function_call_output|custom_tool_call_output)"|"role":"tool"|"functionResponse":/g;

/**
 * A scripted model on loopback that speaks Anthropic's Messages API, OpenAI's Responses and chat APIs, and Gemini's.
 * `script` is given what a request shows of its conversation, and returns the next step:
 * `{ say }`, `{ shell }`, `{ write: [path, content] }`, `{ tx: [tool, args] }`,
 * `{ tool: [name, args] }` for one of claude's or codex's own, or `{ status, message, headers }`.
 */
export async function startModel(script) {
  const turns = [];
  const server = createServer(async (request, response) => {
    const chunks = await request.toArray().catch(() => []);
    const path = request.url.split("?")[0];
    const dialect = DIALECTS[path.replace(/^.*:/, "")];
    if (!dialect || chunks.length === 0) return response.writeHead(404).end("{}");

    const body = JSON.parse(Buffer.concat(chunks));
    // Requests that offer no tools are asides, such as for a title.
    if (!(body.tools?.length || body.input?.some?.((item) => item.tools?.length)))
      return dialect(response, body, { say: "ok" });

    const text = JSON.stringify(body.messages ?? body.input ?? body.contents);
    const turn = {
      agent: { anthropic: "claude", openai: "codex" }[dialect.name],
      model: body.model ?? /models\/(.*):/.exec(path)?.[1],
      text,
      taskId: /# Task (tx-\w+)/.exec(text)?.[1],
      results: text.match(TOOL_RESULT)?.length ?? 0,
    };
    turns.push(turn);

    const step = await script(turn);
    if (!step.status) return dialect(response, body, step);
    const error = body.contents
      ? { code: step.status, message: step.message, details: step.details }
      : { type: step.type ?? "api_error", message: step.message };
    json(response, step.status, { type: "error", error }, step.headers);
  });

  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, turns };
}

function json(response, status, value, headers) {
  response.writeHead(status, { "content-type": "application/json", ...headers });
  response.end(JSON.stringify(value));
}

function stream(response, events, ending = "") {
  const frames = events.map(
    (event) => `${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`,
  );
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(frames.join("") + ending);
}

function newId(prefix) {
  return `${prefix}_${randomUUID().replaceAll("-", "")}`;
}

function anthropic(response, body, step) {
  const call =
    step.tool ||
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
    (step.tool && { name: step.tool[0], input: step.tool[1], namespace: step.tool[2] }) ||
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

/** Several agents share the next two APIs, so a step calls whichever of the offered tools fits it. */
function fittingCall(step, tools) {
  if (step.tx) {
    const [name, input] = step.tx;
    return { name: tools.find((tool) => tool.name.endsWith(name))?.name ?? name, input };
  }
  if (!step.shell && !step.write) return undefined;

  const pattern = step.shell ? /^(bash|run_shell_command)$/ : /^(write|write_file|create)$/;
  const tool = tools.find(({ name }) => pattern.test(name));
  if (!tool) return { name: step.shell ? "bash" : "write", input: {} };

  const [path, content] = step.write ?? [];
  const values = step.shell
    ? { command: step.shell, description: "A step of the script" }
    : { path, file_path: path, filePath: path, content, file_text: content };
  const { properties } = tool.parameters ?? tool.parametersJsonSchema;
  return {
    name: tool.name,
    input: Object.fromEntries(Object.entries(values).filter(([key]) => key in properties)),
  };
}

function chat(response, body, step) {
  const call = fittingCall(step, body.tools?.map((tool) => tool.function ?? tool.custom) ?? []);
  const called = call && { name: call.name, arguments: JSON.stringify(call.input) };
  const message = call
    ? { role: "assistant", tool_calls: [{ index: 0, id: newId("call"), type: "function", function: called }] }
    : { role: "assistant", content: step.say };
  const ending = { index: 0, finish_reason: call ? "tool_calls" : "stop" };
  const head = { id: newId("chat"), created: 1, model: body.model };
  const usage = {
    prompt_tokens: USAGE.input + USAGE.cached,
    prompt_tokens_details: { cached_tokens: USAGE.cached },
    completion_tokens: USAGE.output,
    total_tokens: USAGE.input + USAGE.cached + USAGE.output,
  };
  if (!body.stream)
    return json(response, 200, {
      ...head,
      object: "chat.completion",
      choices: [{ ...ending, message }],
      usage,
    });

  const chunks = [
    { choices: [{ index: 0, delta: message, finish_reason: null }] },
    { choices: [{ ...ending, delta: {} }] },
    { choices: [], usage },
  ].map((chunk) => ({ ...head, object: "chat.completion.chunk", ...chunk }));
  stream(response, chunks, "data: [DONE]\n\n");
}

function geminiReply(body, step) {
  const call = fittingCall(step, body.tools?.flatMap((tool) => tool.functionDeclarations ?? []) ?? []);
  const part = call ? { functionCall: { name: call.name, args: call.input } } : { text: step.say };
  return {
    responseId: newId("resp"),
    candidates: [{ index: 0, content: { role: "model", parts: [part] }, finishReason: "STOP" }],
    usageMetadata: {
      promptTokenCount: USAGE.input + USAGE.cached,
      cachedContentTokenCount: USAGE.cached,
      candidatesTokenCount: USAGE.output,
      totalTokenCount: USAGE.input + USAGE.cached + USAGE.output,
    },
  };
}
