import { realProject } from "./real-project.js";

const QUIET = { privacy: { usageStatisticsEnabled: false } };
/** Dollars for a million tokens. */
const PRICES = { input: 1, output: 10 };
const OPENCODE_MODEL = { cost: PRICES, limit: { context: 200_000, output: 8000 } };

/** For each agent, the scratch user's variables and files. tx has no part in pointing them at the model. */
const SETTINGS = {
  gemini: (url) => ({
    env: { GEMINI_API_KEY: "made-up", GOOGLE_GEMINI_BASE_URL: url },
    // With no model named, it first asks one to choose.
    files: { ".gemini/settings.json": { ...QUIET, model: { name: "gemini-2.5-flash" } } },
  }),
  opencode: (url) => ({
    env: { OPENCODE_DISABLE_MODELS_FETCH: "1", OPENCODE_DISABLE_AUTOUPDATE: "1" },
    files: {
      ".config/opencode/opencode.json": {
        model: "mock/usual",
        enabled_providers: ["mock"],
        provider: {
          mock: {
            npm: "@ai-sdk/openai-compatible",
            options: { baseURL: `${url}/v1`, apiKey: "made-up" },
            models: { usual: OPENCODE_MODEL, chosen: OPENCODE_MODEL },
          },
        },
      },
    },
  }),
  qwen: (url) => ({
    env: { OPENAI_API_KEY: "made-up", OPENAI_BASE_URL: `${url}/v1`, OPENAI_MODEL: "usual" },
    // These would make requests of their own, and so use up the script.
    files: {
      ".qwen/settings.json": {
        ...QUIET,
        ui: { enableFollowupSuggestions: false },
        memory: { enableManagedAutoMemory: false },
      },
    },
  }),
  copilot: (url) => ({
    env: {
      COPILOT_OFFLINE: "true",
      COPILOT_PROVIDER_BASE_URL: `${url}/v1`,
      COPILOT_PROVIDER_API_KEY: "made-up",
      COPILOT_MODEL: "usual",
    },
  }),
  pi: (url) => ({
    env: { PI_OFFLINE: "1" },
    files: {
      ".pi/agent/settings.json": { defaultProvider: "mock", defaultModel: "usual" },
      ".pi/agent/models.json": {
        providers: {
          mock: {
            baseUrl: `${url}/v1`,
            api: "openai-completions",
            apiKey: "made-up",
            models: ["usual", "chosen"].map((id) => ({
              id,
              cost: { ...PRICES, cacheRead: 0, cacheWrite: 0 },
            })),
          },
        },
      },
    },
  }),
};

/** A scratch project in which one more real agent is pointed at the scripted model. */
export async function projectFor(agent, script) {
  const project = await realProject(script);
  const { env, files = {} } = SETTINGS[agent](project.model.url);
  Object.assign(project.env, env);
  // Some take any key that they find for a choice of provider.
  delete project.env.ANTHROPIC_API_KEY;
  for (const [path, value] of Object.entries(files)) project.write(`../home/${path}`, JSON.stringify(value));
  return project;
}
