import { acp } from "./acp/driver.js";
import { claude } from "./claude/driver.js";
import { codex } from "./codex/driver.js";
import { copilot } from "./copilot/driver.js";
import type { Driver } from "./driver.js";
import { gemini } from "./gemini/driver.js";
import { opencode } from "./opencode/driver.js";
import { pi } from "./pi/driver.js";
import { qwen } from "./qwen/driver.js";

/** In the order in which tx looks for an agent when none is named. */
export const DRIVERS: readonly Driver[] = [claude, codex, gemini, opencode, qwen, copilot, pi, acp];
