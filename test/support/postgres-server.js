import { startPostgres } from "../../scripts/postgres.js";

/** One server for the whole run. Each test has a schema of its own in it. */
export default async function setUp(project) {
  const server = await startPostgres(["fsync=off", "max_connections=300"]);
  project.provide("postgres", server.url);
  return server.close;
}
