import { expect, test } from "vitest";
import { tellingLines } from "../../core/text/causes.js";

const NPM = "\nnpm error Lifecycle script `test` failed with error:\nnpm error code 1\n";

test.each([
  [
    "vitest",
    ` \x1b[32m✓\x1b[0m handles errors 2ms\n \x1b[31mFAIL\x1b[0m  a.test.js > adds\nAssertionError: expected 3 to be 4\n ❯ a.test.js:4:17\n Test Files  1 failed (1)${NPM}`,
    ["FAIL  a.test.js > adds", "AssertionError: expected 3 to be 4"],
  ],
  [
    "tsc",
    `> app@1.0.0 build\n> tsc\n\nsrc/a.ts(3,7): error TS2322: Type 'string' is not assignable to type 'number'.${NPM}`,
    ["src/a.ts(3,7): error TS2322: Type 'string' is not assignable to type 'number'."],
  ],
  [
    "pytest",
    "test_a.py .F\n=== FAILURES ===\n>       assert add(1, 2) == 4\nE       assert 3 == 4\n=== short test summary info ===\nFAILED test_a.py::test_add - assert 3 == 4\n=== 1 failed, 1 passed in 0.02s ===",
    ["E       assert 3 == 4", "FAILED test_a.py::test_add - assert 3 == 4"],
  ],
  [
    "a Python traceback",
    "Traceback (most recent call last):\n  File \"a.py\", line 1, in <module>\n    import yaml\nModuleNotFoundError: No module named 'yaml'",
    ["ModuleNotFoundError: No module named 'yaml'"],
  ],
  [
    "go test",
    "ok  \texample/b\t0.1s\n--- FAIL: TestAdd (0.00s)\n    a_test.go:9: got 3, want 4\nFAIL\nexit status 1",
    ["--- FAIL: TestAdd (0.00s)", "a_test.go:9: got 3, want 4"],
  ],
  [
    "cargo",
    "warning: unused variable: `error`\n   Compiling a v0.1.0\nerror[E0308]: mismatched types\n --> src/lib.rs:2:5",
    ["error[E0308]: mismatched types"],
  ],
  [
    "make and a compiler",
    "cc -c a.c\na.c:3:5: warning: unused\na.c:4:1: error: expected ';' before '}' token\nmake: *** [Makefile:2: a.o] Error 1",
    ["a.c:4:1: error: expected ';' before '}' token"],
  ],
  ["a shell", "10%\r100%\nsh: 1: jest: not found", ["sh: 1: jest: not found"]],
  ["plain words", "checking\nthe header is missing\nbye", ["the header is missing"]],
  ["no failure", "12 passed, 0 failed\nno errors", []],
])("the lines that tell the cause are picked out of %s", (_, output, lines) => {
  expect(tellingLines(output, 4)).toEqual(lines);
});
