import { acpDriver } from "../acp/driver.js";
import { unlessGiven } from "../flags.js";
import { needs } from "./needs.js";

export const gemini = acpDriver({
  name: "gemini",
  program: { command: "gemini", package: "@google/gemini-cli", tested: "0.72.0" },
  otherModes: ["-p", "--prompt", "-i", "--prompt-interactive"],
  arguments: (given, { server, model }) => [
    ...given,
    ...unlessGiven(given, ["--acp", "--experimental-acp"]),
    // In a folder that it does not trust, it drops the MCP server.
    ...(server ? unlessGiven(given, ["--skip-trust"]) : []),
    ...unlessGiven(given, ["--model", "-m"], model),
  ],
  hasModelFlag: true,
  counts: "tokens",
  dialect: {
    tokens: "prompt",
    asides: { chunk: /^\[Retry \d+\/\d+\] / },
    retryIn: (aside) => aside.replace(/^\[.*?\] /, ""),
    // Its provider words every limit as an exceeded quota, and the quota comes back.
    codes: { 429: "rate_limited" },
  },
  needs,
  files: ["GEMINI.md", ".gemini"],
});
