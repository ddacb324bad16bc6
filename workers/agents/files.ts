/** Agents' instructions and settings, which people often keep out of git. */
export const AGENT_FILES: readonly string[] = [
  "CLAUDE.md",
  "CLAUDE.local.md",
  ".claude",
  ".mcp.json",
  "AGENTS.md",
  "AGENTS.override.md",
  ".codex",
];

/** Where claude keeps what a person allows in its dialogs. */
export const CLAUDE_LOCAL_SETTINGS = ".claude/settings.local.json";
