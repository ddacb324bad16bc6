import { DATABASE_VARIABLES } from "../database-access.js";
import type { Environment } from "../environment.js";
import type { Enclosure } from "./enclosure.js";

/** Who and where the user is, where their tools are, and what tx tells a run. None is a secret. */
const PASSING = new RegExp(
  `^(${[
    "PATH|PWD|USER|LOGNAME|SHELL|TERM|COLORTERM|NO_COLOR|LANG|LANGUAGE|LC_[A-Z]+|TZ|CI|EMAIL",
    "GIT_(AUTHOR|COMMITTER)_[A-Z]+|GIT_(EDITOR|SEQUENCE_EDITOR|PAGER|TERMINAL_PROMPT|ASKPASS)",
    "NVM_DIR|VOLTA_HOME|JAVA_HOME|GOROOT|RUSTUP_(HOME|TOOLCHAIN)|VIRTUAL_ENV|CONDA_PREFIX|(PYENV|RBENV)_ROOT",
    "SSL_CERT_(FILE|DIR)|NODE_EXTRA_CA_CERTS",
    "TX_(TASK_ID|TASK_TITLE|RUN_ID|WORKER_ID|ATTEMPT|PROMPT_FILE|SLOT|PORT|PROJECT_DIR|OWNER_\\w+|GIT_\\w+)",
  ].join("|")})$`,
);

/** Of the supervisor's own variables, only those on a list pass. What tx or a profile has set does too. */
export function variablesInside(env: Environment, { grant, passes, env: added }: Enclosure): Environment {
  const isGranted = (name: string): boolean =>
    grant.variables.some((given) =>
      given.endsWith("*") ? name.startsWith(given.slice(0, -1)) : name === given,
    );
  const kept = Object.entries(env).filter(
    ([name, value]) =>
      !DATABASE_VARIABLES.includes(name) &&
      (PASSING.test(name) || isGranted(name) || passes?.(name) || value !== process.env[name]),
  );
  return { ...Object.fromEntries(kept), ...added };
}
