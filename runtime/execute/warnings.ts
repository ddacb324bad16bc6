import type { Profile } from "../../workers/drivers/profile.js";
import type { Settings } from "../settings/options.js";
import { modeOf } from "./profiles.js";

/** What the user should know about an agent before it is launched. */
export function warningsAbout(
  profile: Profile,
  settings: Settings,
  cwd: string,
  extraArgs: readonly string[],
): string[] {
  const { name, format, prices } = profile;
  const warnings = (profile.driver?.billingKeys ?? [])
    .filter((key) => process.env[key] && !(key in profile.env))
    .map((key) => `${key} is set, so ${name} may bill that key in place of a subscription`);

  const reportsTokens = format.counts === "tokens" || format.counts === "dollars";
  if (settings.budget && !format.counts?.startsWith("dollars") && !(reportsTokens && prices)) {
    const remedy = reportsTokens
      ? `give prices under [agents.${name}], or use --max-tokens`
      : "use --max-runs";
    warnings.push(`the budget cannot be enforced for ${name}, whose cost is unknown; ${remedy}`);
  }
  if (settings.maxTokens && !reportsTokens) {
    warnings.push(`--max-tokens cannot be enforced for ${name}, which reports no tokens; use --max-runs`);
  }
  if (profile.permissions && !profile.driver?.takesPermissions)
    warnings.push(`permissions has no effect on ${name}, which does not ask tx; use its own flags in args`);
  if (modeOf(profile, settings) !== settings.mode)
    warnings.push(`${name} runs headless, since tx cannot follow its own interface`);
  const place = { cwd, env: { ...process.env, ...profile.env } };
  return [...warnings, ...(profile.driver?.warnings?.([...profile.args, ...extraArgs], place) ?? [])];
}
