import type { Needs } from "../driver.js";

export function needs(): Needs {
  return {
    hosts: [
      ...["dashscope", "dashscope-intl", "dashscope-us", "*.dashscope"],
      ...["token-plan.cn-beijing.maas", "token-plan.ap-southeast-1.maas"],
    ].map((name) => `${name}.aliyuncs.com`),
    variables: /^(QWEN_(?!RUNTIME_DIR$|SANDBOX)|DASHSCOPE_|BAILIAN_|OPENAI_)/,
    homes: [
      {
        path: ".qwen",
        variable: "QWEN_HOME",
        settings: [
          ...["settings.json", ".env", "QWEN.md", "trustedFolders.json"],
          ...["agents", "commands", "extensions", "rules", "skills"],
        ],
      },
    ],
  };
}
