import { acpDriver } from "../acp/driver.js";
import { serverConfig, unlessGiven } from "../flags.js";
import { needs } from "./needs.js";

export const copilot = acpDriver({
  name: "copilot",
  program: { command: "copilot", package: "@github/copilot", tested: "1.0.102" },
  otherModes: ["-p", "--prompt", "-i", "--interactive"],
  arguments: (given, { server, model }) => [
    ...given,
    ...unlessGiven(given, ["--acp"]),
    // It ignores a server that the protocol gives it.
    ...(server ? ["--additional-mcp-config", serverConfig(server, { tools: ["*"] })] : []),
    ...unlessGiven(given, ["--model"], model),
  ],
  hasModelFlag: true,
  hasServerFlag: true,
  counts: "tokens",
  dialect: {
    tokens: "launch",
    asides: { chunk: /^(Info|Warning|Error): \S/ },
    retryIn: (aside) => /^Info: (.*Retrying.*)/s.exec(aside)?.[1],
    errorIn: (aside) => /^Error: (.*)/s.exec(aside)?.[1],
    retriesInSilence: true,
  },
  needs,
  files: ["AGENTS.md", ".github/copilot-instructions.md"],
});
