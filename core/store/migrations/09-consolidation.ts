// Proposals to make one learning of several.

export const CONSOLIDATION = {
  common: `
ALTER TABLE learnings ADD COLUMN consolidation TEXT; -- for a proposal, what it would replace and why, as JSON
`,
};
