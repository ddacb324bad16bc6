import { claude } from "./claude/driver.js";
import { codex } from "./codex/driver.js";
import type { Driver } from "./driver.js";

/** In the order in which tx looks for an agent when none is named. */
export const DRIVERS: readonly Driver[] = [claude, codex];
