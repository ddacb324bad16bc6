// A second agent's verdict on a change, and its pull request.

export const REVIEWS = {
  common: `
ALTER TABLE changes ADD COLUMN reviewer TEXT;      -- the agent that must approve it, whoever lands it
ALTER TABLE changes ADD COLUMN reviewed_tree TEXT; -- the tree that this has approved
ALTER TABLE changes ADD COLUMN rejections INTEGER NOT NULL DEFAULT 0; -- how often this has sent it back
ALTER TABLE changes ADD COLUMN by_request INTEGER NOT NULL DEFAULT 0; -- people land it, from a pull request
ALTER TABLE changes ADD COLUMN request TEXT;       -- that request, as JSON

ALTER TABLE runs ADD COLUMN is_review INTEGER NOT NULL DEFAULT 0; -- its agent judges another's work
ALTER TABLE runs ADD COLUMN verdict TEXT CHECK (verdict IN ('approved', 'rejected'));
`,
};
