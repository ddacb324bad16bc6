import { dirname, join, resolve } from "node:path";
import { ValidationError } from "../../core/errors.js";
import { CONFIG_FILE } from "../../core/project/config-file.js";
import { isFields } from "../../core/text/json.js";
import { fraction, type Kind, text, whole } from "./kinds.js";
import { readValue } from "./resolve.js";
import { readTable } from "./table.js";
import { readUserConfig, userConfigFile, userFolder } from "./user.js";

const address: Kind<string> = {
  expected: "an http or https address with no password in it, such as http://localhost:11434/v1",
  read: (value) =>
    typeof value === "string" && /^https?:\/\/[^@]+$/i.test(value.trim()) && URL.canParse(value)
      ? value.trim()
      : undefined,
};

/** These decide where a project's text is sent, so no file in a repository may set them. */
const USER_KEYS = {
  embedding_url: address,
  embedding_model: text,
  embedding_key: text,
  min_similarity: fraction,
  reranker: text,
};

/** The variables that bear on search, for a child that is given only those that are named. */
export const MEMORY_VARIABLES = [
  ...Object.keys(USER_KEYS).map(variableOf),
  "XDG_CONFIG_HOME",
  "XDG_DATA_HOME",
];

/** The `[memory]` table of a project's config. */
export interface MemoryConfig {
  /** The most that learnings may add to a prompt. */
  promptChars: number;
  /** The confidence from which an extracted learning or decision needs no approval. */
  autoApprove?: number;
}

export function readMemoryConfig(value: unknown): MemoryConfig {
  const misplaced = Object.keys(USER_KEYS).find((key) => isFields(value) && key in value);
  if (misplaced) {
    throw new ValidationError(
      `memory.${misplaced} may not be set in ${CONFIG_FILE}, since a repository must not choose where your text is sent`,
      `move it to ${userConfigFile()}, or set ${variableOf(misplaced)}`,
      "invalid_config",
    );
  }
  const read = readTable(value, "memory", { prompt_chars: whole(200_000, 0), auto_approve: fraction });
  return { promptChars: read.prompt_chars ?? 4000, autoApprove: read.auto_approve };
}

/** How this user searches, in every project. */
export interface SearchSettings {
  endpoint?: { url: string; model: string; key?: string };
  isKeywordOnly: boolean;
  minSimilarity?: number;
  reranker?: string;
}

/** From the environment, else the user's own config. */
export function searchSettings(): SearchSettings {
  const file = userConfigFile();
  const { memory = {} } = readUserConfig();
  const own = readTable(memory, "memory", USER_KEYS, file);
  own.reranker &&= resolve(dirname(file), own.reranker);

  for (const [key, kind] of Object.entries<Kind<unknown>>(USER_KEYS)) {
    const value = process.env[variableOf(key)];
    if (value) Object.assign(own, { [key]: readValue(kind, value, variableOf(key), "environment") });
  }

  const { embedding_url: url, embedding_model: model, embedding_key: key } = own;
  const isKeywordOnly = model?.toLowerCase() === "none";
  if (!isKeywordOnly && !url !== !model) {
    throw new ValidationError(
      `an embedding ${url ? "endpoint is set, but no model" : "model is set, but no endpoint"}`,
      `set both embedding_url and embedding_model in ${file}, or TX_EMBEDDING_URL and TX_EMBEDDING_MODEL`,
      "invalid_config",
    );
  }
  return {
    endpoint: url && model ? { url, model, key } : undefined,
    isKeywordOnly,
    minSimilarity: own.min_similarity,
    reranker: own.reranker && resolve(own.reranker),
  };
}

/** The database of the learnings that are the user's own. */
export function globalDatabase(): string {
  return join(userFolder("XDG_DATA_HOME", ".local/share"), "global.db");
}

function variableOf(key: string): string {
  return `TX_${key.toUpperCase()}`;
}
