import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, scratchProject } from "../support/project.js";

const FIXTURES = join(ROOT, "test/plans/fixtures");

/**
 * A plan of each kind, and what it must come to. A unit is named by a part of its title. `rounds` has the open
 * ones, by when each can first run; `told` has text that must reach a unit's prompt; `tick` marks one as done.
 */
export const PLANS = [
  {
    format: "spec-kit",
    path: "specs/002-rota/tasks.md",
    rounds: [
      ["rota module"],
      ["Model a bed", "Model a can"],
      ["Test signing up", "Draw the week"],
      ["Store a turn"],
      ["Name the gardener"],
      ["Write the guide"],
    ],
    done: ["lint settings"],
    told: {
      "Model a can": ["ten litres", "named by letter", "Never water at noon"],
      "Store a turn": ["signs up for a day"],
    },
    tick: ["Model a bed", "[ ] T003", "[x] T003"],
  },
  {
    format: "kiro",
    path: ".kiro/specs/compost/tasks.md",
    rounds: [["Weigh a heap"], ["by mail", "by text"], ["Fuzz"], ["Checkpoint"]],
    done: ["List the heaps"],
    told: { "Weigh a heap": ["Round down", "Each heap has a number", "in grams"] },
    tick: ["by mail", "[ ] 3.1", "[x] 3.1"],
  },
  {
    format: "kiro",
    path: ".kiro/specs/seeds/tasks.md",
    rounds: [["Count the packets", "Offer a packet"], ["old packets"], ["Checkpoint"]],
    told: { "old packets": ["never weighed"] },
    tick: ["old packets", "[ ] 1.2", "[x] 1.2"],
  },
  {
    format: "openspec",
    path: "openspec/changes/add-frost-alerts/tasks.md",
    rounds: [["again until midnight"], ["Send the alert"]],
    done: ["Pick a provider"],
    told: { "until midnight": ["Celsius"], "Send the alert": ["Once a night", "proposal.md", "test -d .tx"] },
    tick: ["Send the alert", "[ ] 2.1", "[x] 2.1"],
  },
  {
    format: "superpowers",
    path: "docs/superpowers/plans/2026-05-01-harvest.md",
    rounds: [["Harvest page"], ["Harvest totals"]],
    done: ["Harvest table"],
    told: { "Harvest page": ["pick beans", "Task 9: Not a task", "what they pick"] },
    tick: ["Harvest totals", "**Step 1: Add", "- [x] **Step 1: Add"],
  },
  {
    format: "prose",
    path: "notes/sheds.md",
    rounds: [["ausgeben"], ["mahnen"]],
    done: ["zählen"],
    told: {
      ausgeben: ["a list on the screen", "eine Nummer", "im Büro", "geht verloren"],
      mahnen: ["the reminder arrives"],
    },
    tick: ["mahnen", "mahnen", "mahnen ✅"],
  },
  {
    format: "ralph",
    path: ".ralph/fix_plan.md",
    rounds: [["gate sensor"], ["footer"]],
    done: ["batteries"],
    never: ["weather vane"],
    told: { "gate sensor": ["reports twice", "sleeps at night"] },
    tick: [
      "footer",
      "[ ] Tidy the footer",
      "[x] Tidy the footer - **Done: two links fewer, and the year is right**",
    ],
  },
  {
    format: "ralph-prd",
    path: "prd.json",
    rounds: [["Let a plot"], ["Renew a plot"]],
    done: ["List the plots"],
    told: { "Renew a plot": ["The fee is shown", "by the year"], "Let a plot": ["each household"] },
    tick: ["Renew a plot", '20, "passes": false', '20, "passes": true'],
  },
  {
    format: "task-master",
    path: ".taskmaster/tasks/tasks.json",
    rounds: [["Register a hive"], ["Inspect a hive", "Jar the honey"]],
    done: ["Compare smokers"],
    never: ["Melt the wax"],
    told: { "Inspect a hive": ["Inspect twice", "face south"] },
    tick: ["Jar the honey", 'honey", "status": "pending"', 'honey", "status": "done"'],
  },
  {
    format: "backlog-md",
    path: "backlog",
    file: "backlog/tasks/pond-3 - Sign.md",
    rounds: [["newts in spring"], ["deep water"]],
    done: ["Dig the pond"],
    told: { newts: ["Counted at dusk", "No fish"] },
    tick: ["deep water", "Doing", "Shipped"],
  },
  {
    format: "github",
    path: "exports/issues.json",
    rounds: [["Map the taps"], ["Label the taps"]],
    done: ["Mend the leak"],
    never: ["Dig a well"],
    told: { "Map the taps": ["Walk the site", "Mains water"] },
    tick: ["Label the taps", 'Label the taps", "state": "open"', 'Label the taps", "state": "closed"'],
  },
  {
    format: "jira",
    path: "exports/jira.csv",
    rounds: [["Set the posts"], ["Hang the gate"]],
    done: ["Buy the wire"],
    never: ["Electrify"],
    told: { "Hang the gate": ["one latch", "Deer jump"] },
    tick: ["Hang the gate", "GDN-2,201,To Do", "GDN-2,201,Done"],
  },
  {
    format: "linear",
    path: "exports/linear.csv",
    rounds: [["Sharpen the saw"], ["Prune the pears"]],
    done: ["Plant the pears"],
    never: ["Net the cherries", "Keep geese"],
    told: { "Prune the pears": ["Dwarf stock"] },
    tick: ["Prune the pears", 'Tools",,', 'Tools",2026-04-01T10:00:00Z,'],
  },
];

export const fixture = (path) => readFileSync(join(FIXTURES, path), "utf8");

/** A project that has all the plans, where their tools keep them. */
export function planProject(options) {
  const project = scratchProject(options);
  cpSync(FIXTURES, project.dir, { recursive: true });
  const tasks = () => project.client.tasks.list({ limit: 1000 });
  const units = async () => (await tasks()).filter(({ children }) => children.length === 0);

  return {
    ...project,
    tasks,
    units,
    load: (path, more) => project.client.plans.import(path, more),
    edit: (path, from, to) => project.write(path, project.read(path).replace(from, to)),
    async unit(part) {
      const found = (await units()).filter(({ title }) => title.includes(part));
      if (found.length !== 1) throw new Error(`"${part}" is ${found.length} units`);
      return found[0];
    },
    /** Completes all that can run, again and again, and returns the titles of each round. */
    async rounds() {
      const found = [];
      for (;;) {
        const round = [];
        for (let next = await project.client.claims.next(); next; next = await project.client.claims.next())
          round.push(next.task);
        if (round.length === 0) return found;
        for (const { id } of round) await project.client.tasks.done(id);
        found.push(round.map(({ title }) => title));
      }
    },
  };
}

/** Rounds of titles, with each in the words of the expected rounds where those have it. */
export function named(rounds, expected) {
  const parts = expected.flat();
  const nameOf = (title) => parts.find((part) => title.includes(part)) ?? title;
  return rounds.map((round) =>
    round.map(nameOf).sort((left, right) => parts.indexOf(left) - parts.indexOf(right)),
  );
}
