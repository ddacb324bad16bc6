/** What an agent that has no one vendor is given in a sandbox. Any other provider has to be listed. */
export const PROVIDERS = {
  hosts: [
    ...["api.anthropic.com", "platform.claude.com"],
    ...["api.openai.com", "chatgpt.com", "auth.openai.com"],
    "generativelanguage.googleapis.com",
    "openrouter.ai",
  ],
  variables: /^(ANTHROPIC_|OPENAI_|(GEMINI|GOOGLE_GENERATIVE_AI|OPENROUTER)_API_KEY$)/,
};
