import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import Database from "better-sqlite3";
import pg from "pg";

/** The URL of a schema that nothing has used. */
export function freshSchema(url) {
  return `${url}?schema=test_${randomBytes(6).toString("hex")}`;
}

/** A connection of another program's, in tx's schema. */
export async function connectTo(url) {
  const schema = new URL(url).searchParams.get("schema") ?? "tx";
  const client = new pg.Client({ connectionString: url, options: `-c search_path=${schema}` });
  client.on("error", () => {});
  await client.connect();
  return client;
}

async function query(url, sql) {
  const client = await connectTo(url);
  return [await client.query(sql).finally(() => client.end())].flat().at(-1).rows;
}

/** Runs SQL on a SQLite file or a server, as another program would. */
export async function runSql(database, sql) {
  if (database.startsWith("postgres:")) return query(database, sql);
  const file = new Database(database);
  try {
    return /^SELECT/.test(sql) ? file.prepare(sql).all() : file.exec(sql) && [];
  } finally {
    file.close();
  }
}

/**
 * A host's link to the database, on loopback. While it is cut, nothing passes and nobody is told, as when a
 * cable is pulled. Mending it breaks the connections that it had.
 */
export async function openLink(url) {
  const target = new URL(url);
  const sockets = new Set();
  let isCut = false;
  let trap;

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: target.hostname, port: target.port, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on("error", () => {}).on("close", () => sockets.delete(from) && !isCut && to.end()));
      from.on("data", (bytes) => {
        const isSprung = from === near && trap?.pattern.test(bytes.toString("latin1"));
        if (!isCut && !(isSprung && !trap.isDelivered)) to.write(bytes);
        if (!isSprung) return;
        trap = undefined;
        link.sprung++;
        near.destroy();
      });
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const link = {
    url: Object.assign(new URL(url), { port: server.address().port }).href,
    sprung: 0,
    cut: () => (isCut = true),
    mend() {
      isCut = false;
      for (const socket of sockets) socket.destroy();
    },
    /** Breaks the connection that next sends such bytes, just after or before the server gets them. */
    breakAt: (pattern, isDelivered) => (trap = { pattern, isDelivered }),
    close() {
      link.mend();
      server.close();
    },
  };
  return link;
}
