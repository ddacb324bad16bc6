import { installedFile } from "../../installation.js";
import type { Driver } from "../driver.js";
import { unlessGiven } from "../flags.js";
import { policyOf } from "../permissions.js";
import { needs } from "./needs.js";
import { piAdapter, startFailureIn } from "./output.js";
import { SETTINGS_VARIABLE, type Settings } from "./settings.js";

export const pi: Driver = {
  name: "pi",
  program: { command: "pi", package: "@earendil-works/pi-coding-agent", tested: "1.10.0" },
  format: { name: "pi", adapter: piAdapter, hasTurns: true, counts: "dollars", startFailureIn },
  otherModes: ["-p", "--print"],
  takesPermissions: true,
  invoke(profile, turn) {
    const given = [...profile.args, ...turn.extraArgs];
    const settings: Settings = { server: turn.server, policy: policyOf(turn, profile.permissions) };
    return {
      program: profile.command,
      args: [
        ...given,
        ...unlessGiven(given, ["--mode"], "json"),
        ...["--extension", installedFile("driver-pi.cjs")],
        ...unlessGiven(given, ["--model"], turn.model),
        ...(turn.resume ? ["--session", turn.resume] : []),
      ],
      env: { ...turn.env, [SETTINGS_VARIABLE]: JSON.stringify(settings) },
      input: turn.promptFile,
    };
  },
  needs,
  files: ["AGENTS.md"],
};
