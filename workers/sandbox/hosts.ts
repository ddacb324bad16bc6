import { BlockList, isIP } from "node:net";

// An entry is `name`, `*.name`, `*` or an address, each with an optional `:port`; or a range such as `10.0.0.0/8`.

export interface HostEntry {
  host: string;
  port?: number;
  /** For a range of addresses. */
  bits?: number;
}

const LOOPBACK = ["127.0.0.0/8", "::1/128"];
/** This machine, private and shared networks, link-local addresses, and those that are not for one host. */
const NOT_PUBLIC = [
  ...["0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12"],
  ...["192.0.0.0/24", "192.168.0.0/16", "198.18.0.0/15", "224.0.0.0/3"],
  ...["::/96", "64:ff9b:1::/48", "fc00::/7", "fe80::/9", "ff00::/8"],
];

export function parseHostEntry(given: string): HostEntry | undefined {
  const text = given.trim().toLowerCase();
  const [, address = "", bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  if (isIP(address)) {
    const most = isIP(address) === 4 ? 32 : 128;
    return Number(bits ?? 0) <= most ? { host: address, bits: bits ? Number(bits) : undefined } : undefined;
  }

  const [, inBrackets, name, port] =
    /^(?:\[(.+)\]|(\*|(?:\*\.)?[\w-]+(?:\.[\w-]+)*))(?::(\d{1,5}))?$/.exec(text) ?? [];
  const host = name ?? (isIP(inBrackets ?? "") === 6 ? inBrackets : undefined);
  return host && Number(port ?? 1) <= 65_535 ? { host, port: port ? Number(port) : undefined } : undefined;
}

/** Whether a name or an address is on the list. Until it is, not even the name is looked up. */
export function isListed(entries: readonly HostEntry[], host: string, port: number): boolean {
  if (!isIP(host)) return matches(entries, host, port);
  return listsAddress(entries, host, port) || (isPublic(host) && matches(entries, "*", port));
}

/** Whether an address that a listed name leads to may be connected to. One that is not public must be listed itself. */
export function mayReach(entries: readonly HostEntry[], address: string, port: number): boolean {
  return isPublic(address) || listsAddress(entries, address, port);
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || (isIP(host) !== 0 && isIn(LOOPBACK, host));
}

export function hostAndPort(host: string, port: number): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

export function isPublic(address: string): boolean {
  return !isIn(NOT_PUBLIC, address);
}

function matches(entries: readonly HostEntry[], name: string, port: number): boolean {
  return forPort(entries, port).some(
    ({ host }) => host === name || (host.startsWith("*") && name.endsWith(host.slice(1))),
  );
}

function listsAddress(entries: readonly HostEntry[], address: string, port: number): boolean {
  return forPort(entries, port).some(({ host, bits }) => {
    if (host === "localhost") return isLoopback(address);
    return isIP(host) !== 0 && isIn([`${host}/${bits ?? (isIP(host) === 4 ? 32 : 128)}`], address);
  });
}

function forPort(entries: readonly HostEntry[], port: number): HostEntry[] {
  return entries.filter((entry) => (entry.port ?? port) === port);
}

function isIn(ranges: readonly string[], address: string): boolean {
  const block = new BlockList();
  for (const [first = "", bits] of ranges.map((range) => range.split("/")))
    block.addSubnet(first, Number(bits), familyOf(first));
  return block.check(address, familyOf(address));
}

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 6 ? "ipv6" : "ipv4";
}
