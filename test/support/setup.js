// The tests may themselves be run by an agent under tx, whose project they must not touch.
for (const name of Object.keys(process.env)) {
  if (/^(TX_(?!OWNER_|TEST_)|GIT_)/.test(name)) delete process.env[name];
}
