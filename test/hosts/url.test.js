import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, inject, test, vi } from "vitest";
import { hidePasswords, splitUrl, withoutPassword } from "../../core/project/database-url.js";
import { locateProject } from "../../core/project/locate.js";
import { Server } from "../../core/store/postgres/server.js";
import { PASSWORD, startPostgres } from "../../scripts/postgres.js";
import { freshSchema, runSql } from "../support/postgres.js";
import { scratchProject } from "../support/project.js";

const HAS_PSQL = spawnSync("psql", ["--version"]).status === 0;
const HOW = `SELECT CASE WHEN ssl THEN 'tls' WHEN inet_client_addr() IS NULL THEN 'socket' ELSE 'plain' END AS how
  FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;
const RULES = `local all all scram-sha-256
  host all tx 127.0.0.1/32 scram-sha-256
  hostssl all only_tls 127.0.0.1/32 scram-sha-256
  hostnossl all only_plain 127.0.0.1/32 scram-sha-256
  hostssl all holder 127.0.0.1/32 cert\n`;

let base;
let secure;

beforeAll(async () => {
  // A socket's path must be short.
  base = mkdtempSync("/tmp/tx-url-");
  for (const folder of ["a b+c", "home", "trusting/.postgresql"])
    mkdirSync(join(base, folder), { recursive: true });
  chmodSync(base, 0o755);
  chmodSync(join(base, "a b+c"), 0o777);

  const selfSigned = (file, name) => {
    const flags = `-x509 -newkey rsa:2048 -nodes -subj /CN=${name} -keyout ${file}.key -out ${file}.crt`;
    execFileSync("openssl", ["req", ...flags.split(" ")], { cwd: base, stdio: "pipe" });
    chmodSync(join(base, `${file}.key`), 0o600);
  };
  selfSigned("server", "127.0.0.1");
  selfSigned("holder", "holder");
  const read = (name) => readFileSync(join(base, name), "utf8");
  writeFileSync(join(base, "trusting/.postgresql/root.crt"), read("server.crt"));
  const lines = [
    "# *:*:*:*:wrong",
    "*:*:*:other:wrong",
    `127.0.0.1:*:postgres:tx:${PASSWORD.replace("@", "\\@")}`,
  ];
  writeFileSync(join(base, "pgpass"), lines.join("\n"), { mode: 0o600 });

  secure = await startPostgres(
    ["fsync=off", "ssl=on", "ssl_ca_file=holder.crt", `unix_socket_directories="${base}/a b+c",/tmp`],
    {
      "pg_hba.conf": RULES,
      ...Object.fromEntries(["server.crt", "server.key", "holder.crt"].map((name) => [name, read(name)])),
    },
  );
  for (const role of ["only_tls", "only_plain", "holder"])
    await runSql(secure.url, `CREATE ROLE ${role} LOGIN PASSWORD '${PASSWORD}'`);
});

afterEach(() => vi.unstubAllEnvs());

afterAll(async () => {
  await secure?.close();
  rmSync(base, { recursive: true, force: true });
});

/** SECURE is the server with a self-signed certificate, and BARE the one without TLS. */
function filled(text) {
  const values = {
    SECURE: secure.url,
    BARE: inject("postgres"),
    PORT: new URL(secure.url).port,
    SECRET: encodeURIComponent(PASSWORD),
    FOLDER: `${base}/a%20b+c`,
    ENCODED: encodeURIComponent(`${base}/a b+c`),
    BASE: base,
  };
  return text.replace(new RegExp(Object.keys(values).join("|"), "g"), (name) => values[name]);
}

function environment(more = {}) {
  const entries = Object.entries({ HOME: "BASE/home", ...more });
  return Object.fromEntries(entries.map(([name, value]) => [name, filled(value)]));
}

/** How tx is connected, or why it is not. */
async function connection(url, env) {
  for (const name of Object.keys(process.env)) if (name.startsWith("PG")) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(environment(env))) vi.stubEnv(name, value);
  let server;
  try {
    server = new Server(locateProject(filled(url)));
    return (await server.lend((session) => session.script(HOW))).how;
  } catch (error) {
    expect(error.message).not.toMatch(/hunter2|s3cret/);
    return error.message;
  } finally {
    await server?.close();
  }
}

describe("a URL means what it does to psql", () => {
  test.each([
    ["BARE", "plain"],
    ["BARE?sslmode=disable", "plain"],
    ["BARE?sslmode=allow", "plain"],
    ["BARE?sslmode=prefer", "plain"],
    ["BARE?sslmode=require", /does not support SSL/],
    ["BARE?ssl=true", /does not support SSL/],
    ["BARE?sslmode=verify-ca&sslrootcert=BASE/server.crt", /does not support SSL/],
    ["BARE", /does not support SSL/, { PGSSLMODE: "require" }],
    ["BARE?sslmode=prefer", "plain", { PGSSLMODE: "require" }],
    ["BARE?sslmode=required", /no sslmode "required"/],
    ["BARE?sslmod=require", /has sslmod,/],

    ["SECURE", "tls"],
    ["SECURE", "plain", { PGSSLMODE: "disable" }],
    ["SECURE?sslmode=allow", "plain"],
    ["SECURE?sslmode=allow&user=only_tls", "tls"],
    ["SECURE?sslmode=disable&user=only_tls", /no pg_hba.conf entry/],
    ["SECURE?user=only_plain", "plain"],
    ["SECURE?user=only_tls&password=wrong", /password authentication failed/],
    ["SECURE?sslrootcert=BASE/holder.crt", "plain"],
    ["SECURE?sslrootcert=BASE/holder.crt&user=only_tls", /self.signed certificate/],
    ["SECURE?sslmode=require", "tls"],
    ["SECURE?sslmode=require&user=only_plain", /no pg_hba.conf entry/],
    ["SECURE?sslmode=require&sslrootcert=BASE/holder.crt", /self.signed certificate/],
    ["SECURE?sslmode=verify-ca", /needs a root certificate/],
    ["SECURE?sslmode=verify-ca", "tls", { HOME: "BASE/trusting" }],
    ["SECURE?sslmode=verify-ca&sslrootcert=BASE/holder.crt", /self.signed certificate/],
    ["SECURE?sslmode=verify-ca&sslrootcert=BASE/server.crt&host=localhost", "tls"],
    ["SECURE?sslmode=verify-full&sslrootcert=BASE/server.crt&host=localhost", /does not match/],
    ["SECURE?sslmode=verify-full&sslrootcert=BASE/server.crt", "tls"],
    ["SECURE?sslmode=verify-full&sslrootcert=BASE/none.crt", /sslrootcert cannot be read/],
    ["SECURE?sslmode=verify-full", /self.signed certificate/],
    ["SECURE", "tls", { PGSSLMODE: "verify-full", PGSSLROOTCERT: "BASE/server.crt" }],
    ["SECURE?user=holder&sslcert=BASE/holder.crt&sslkey=BASE/holder.key", "tls"],
    ["SECURE?user=holder", /requires a valid client certificate/],

    ["postgresql://tx:SECRET@/postgres?host=FOLDER&port=PORT", "socket"],
    ["postgresql://tx@:PORT/postgres?host=FOLDER&password=SECRET&sslmode=verify-full", "socket"],
    ["postgresql://tx:SECRET@ENCODED:PORT/postgres", "socket"],
    ["postgresql://?host=ENCODED&port=PORT&user=tx&password=SECRET&dbname=postgres", "socket"],
    ["postgresql://tx:SECRET@/postgres?host=BASE&port=PORT", /cannot reach .*ENOENT/],
    ["postgresql://tx:SECRET@127.0.0.%31:PORT/p%6Fstgres", "tls"],
    [
      "postgresql:///postgres",
      "tls",
      { PGHOST: "127.0.0.1", PGPORT: "PORT", PGUSER: "tx", PGPASSWORD: PASSWORD },
    ],
    ["postgresql://tx@127.0.0.1:PORT/postgres?passfile=BASE/pgpass", "tls"],
    ["postgresql://only_tls@127.0.0.1:PORT/postgres?passfile=BASE/pgpass", /none was given/],
    ["postgresql://tx@127.0.0.1:99999/postgres", /port is not from 1/],
  ])("%s: %s, given %j", async (url, expected, env = {}) => {
    const connects = typeof expected === "string";
    expect(await connection(url, env)).toEqual(connects ? expected : expect.stringMatching(expected));

    if (!HAS_PSQL) return;
    const { stdout } = spawnSync("psql", ["-XAtwc", HOW, filled(url)], {
      env: { PATH: process.env.PATH, ...environment(env) },
      encoding: "utf8",
    });
    expect(stdout.trim(), "psql's own answer").toBe(connects ? expected : "");
  });

  // Here psql is more lenient, or depends on its version and on how it was built.
  test.each([
    ["postgresql://tx:SECRET@:PORT/postgres", /^socket$/],
    ["SECURE?sslrootcert=BASE/no-certificate", /sslrootcert cannot be read/],
    ["SECURE?sslrootcert=system", /self.signed certificate/],
    ["SECURE?sslrootcert=system&sslmode=require", /too weak/],
  ])("%s: %s", async (url, expected) => {
    expect(await connection(url)).toMatch(expected);
  });
});

test.each([
  ["postgresql://tx:SECRET@/postgres?host=FOLDER&port=PORT", {}],
  ["postgresql://tx@127.0.0.1:PORT/postgres?sslmode=require", { PGPASSFILE: "BASE/pgpass" }],
])("a swarm and its agent work through %s, and print no warning", async (url, more) => {
  const project = scratchProject({ store: "sqlite" });
  const schema = new URL(freshSchema(secure.url)).searchParams.get("schema");
  const env = environment({ TX_DB: `${url}&schema=${schema}`, ...more });
  const tx = (...args) => project.start([...args, "--json"], { env }).ended;
  expect(await tx("add", "Work")).toMatchObject({ code: 0, stderr: "" });

  const agent = 'tx add Further --json > /dev/null 2> complaints; echo "$TX_DB" > seen';
  const swarm = await tx("worker", "start", "--drain", "--exec", `[ -e seen ] || { ${agent}; }`);

  expect(swarm).toMatchObject({ code: 0, stderr: "" });
  expect(JSON.parse((await tx("list", "--status", "done")).stdout)).toHaveLength(2);
  expect([project.read("complaints"), project.read("seen")]).toEqual([
    "",
    `${env.TX_DB.replace(/:hunter2[^@]*/, "")}\n`,
  ]);
});

describe("a password is kept out of what is shown", () => {
  test.each([
    ["postgres://me:s3cret@/db?host=/run/pg", "postgres://me@/db?host=/run/pg", "s3cret"],
    ["postgres://me:s3cret@%2Frun%2Fpg/db", "postgres://me@%2Frun%2Fpg/db", "s3cret"],
    ["postgres://:s3cret@[::1]:5433", "postgres://[::1]:5433", "s3cret"],
    ["postgres://me@site:s3cret#@@host/db", "postgres://me@site@host/db", "s3cret#@"],
    ["postgres://me@/db?password=s3cret+%26&host=/a+b", "postgres://me@/db?host=/a+b", "s3cret+&"],
  ])("%s", (given, url, password) => {
    expect(splitUrl(given)).toMatchObject({ url, password });
    expect(hidePasswords(`unknown option --dbb=${given}`)).not.toContain("s3cret");
  });

  test.each([
    ["postgres://me:s3cret/x@host/db", "cannot be read"],
    ["postgres://me:12/s3cret?x@host/db?a=b", "cannot be read"],
    ["postgres://me:s3cret?x=y@host/db", "cannot be read"],
    ["postgres://me:s3cret@one,two/db", "several hosts"],
    ["postgres://host/db?password=s3cret&sslpassword=s3cret", "sslpassword"],
  ])("%s is refused", (given, complaint) => {
    expect(() => splitUrl(given)).toThrow(complaint);
    expect(withoutPassword(given)).not.toContain("s3cret");
  });
});
