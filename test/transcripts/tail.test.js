import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { MAX_LINE_BYTES, Tail } from "../../transcripts/tail.js";
import { scratchProject } from "../support/project.js";

function openTail() {
  const path = join(scratchProject().dir, "transcript");
  writeFileSync(path, "");
  const tail = new Tail(path);
  onTestFinished(() => tail.close());

  const gain = (bytes) => {
    appendFileSync(path, bytes);
    const lines = [];
    for (let batch = tail.read(); batch; batch = tail.read()) lines.push(...batch);
    return lines;
  };
  return { path, tail, gain };
}

test("reads only new bytes", () => {
  const { path, gain } = openTail();
  expect(gain("one\ntwo\n")).toEqual(["one", "two"]);
  writeFileSync(path, "ONE\nTWO\n");
  expect(gain("three\n")).toEqual(["three"]);
});

test("joins a line, and a character, torn between writes", () => {
  const { tail, gain } = openTail();
  const bytes = Buffer.from("a€b\nrest");
  expect(gain(bytes.subarray(0, 2))).toEqual([]);
  expect(gain(bytes.subarray(2))).toEqual(["a€b"]);
  expect(tail.flush()).toBe("rest");
});

test("cuts a line of any length, and goes on after it", () => {
  const { gain } = openTail();
  const size = MAX_LINE_BYTES * 3;
  expect(gain(Buffer.alloc(size, "x"))).toEqual([]);
  expect(gain("\nnext\n")).toEqual([`${"x".repeat(1024)}… [a line of ${size} bytes]`, "next"]);
});
