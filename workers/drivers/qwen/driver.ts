import { acpDriver } from "../acp/driver.js";
import { serverConfig, unlessGiven } from "../flags.js";
import { needs } from "./needs.js";

export const qwen = acpDriver({
  name: "qwen",
  program: { command: "qwen", package: "@qwen-code/qwen-code", tested: "0.24.4" },
  otherModes: ["-p", "--prompt", "-i", "--prompt-interactive"],
  arguments: (given, { server, model }) => [
    ...given,
    ...unlessGiven(given, ["--acp"]),
    // Left to itself, it has a model decide on permissions.
    ...unlessGiven(given, ["--approval-mode", "-y", "--yolo"], "default"),
    // The tools of a server that the protocol gives it are hidden until the model searches for them.
    ...(server ? ["--mcp-config", serverConfig(server, { alwaysLoadTools: true })] : []),
    ...unlessGiven(given, ["--model", "-m"], model),
  ],
  // Left to itself, it asks its model before its MCP servers have listed their tools.
  environment: ({ env }) => ({ QWEN_CODE_LEGACY_MCP_BLOCKING: env.QWEN_CODE_LEGACY_MCP_BLOCKING ?? "1" }),
  hasModelFlag: true,
  hasServerFlag: true,
  counts: "tokens",
  dialect: { tokens: "reply", retriesInSilence: true },
  needs,
  files: ["QWEN.md", ".qwen/settings.json"],
});
