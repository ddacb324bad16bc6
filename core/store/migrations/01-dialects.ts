// The part of the first migration that each database spells in its own way: above all, the index of words.

const FORGET_WORDS = "DELETE FROM learning_words WHERE rowid = old.seq;";
const INDEX_WORDS = `INSERT INTO learning_words (rowid, text)
  SELECT new.seq, concat_ws(' ', new.content, new.category, (SELECT group_concat(key, ' ') FROM json_each(new.files)))
  WHERE new.status = 'active';`;

export const SQLITE_EXTRAS = `
CREATE VIRTUAL TABLE learning_words USING fts5 (
  text, content = '', contentless_delete = 1, tokenize = 'porter unicode61 remove_diacritics 2'
);

-- Triggers, so that these hold for an import as for an edit.
CREATE TRIGGER learning_added AFTER INSERT ON learnings BEGIN ${INDEX_WORDS} END;
CREATE TRIGGER learning_removed AFTER DELETE ON learnings BEGIN ${FORGET_WORDS} END;
CREATE TRIGGER learning_changed AFTER UPDATE OF content, category, files, status ON learnings BEGIN
  ${FORGET_WORDS} ${INDEX_WORDS}
END;
CREATE TRIGGER learning_reworded AFTER UPDATE OF content ON learnings WHEN old.content <> new.content BEGIN
  INSERT INTO learning_versions (seq, replaced_at, content) VALUES (old.seq, new.updated_at, old.content);
  DELETE FROM learning_vectors WHERE seq = old.seq;
END;
`;

export const POSTGRES_EXTRAS = String.raw`
-- Recent commits, so that a writer whose connection broke can ask whether its own took effect.
CREATE TABLE commits (
  at    bigint NOT NULL,
  token text NOT NULL,
  PRIMARY KEY (at, token)
);

-- Splits at all punctuation, where PostgreSQL would keep a path or a host whole, and drops accents.
CREATE FUNCTION plain_words(source text) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF current_setting('server_encoding') = 'UTF8' THEN
    source := regexp_replace(normalize(source, NFD), '[\u0300-\u036f]', '', 'g');
    source := regexp_replace(source, '[\u2000-\u206f]', ' ', 'g');
  END IF;
  RETURN regexp_replace(source COLLATE "C", '[[:punct:]]', ' ', 'g');
END $$;

CREATE TABLE learning_words (
  seq   bigint PRIMARY KEY REFERENCES learnings (seq) ON DELETE CASCADE,
  words tsvector NOT NULL
);
CREATE INDEX learning_words_by_word ON learning_words USING gin (words);

CREATE FUNCTION learning_written() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
  DELETE FROM learning_words WHERE seq = new.seq;
  INSERT INTO learning_words (seq, words)
  SELECT new.seq, to_tsvector('english', plain_words(concat_ws(' ', new.content, new.category,
    (SELECT string_agg(path, ' ') FROM json_object_keys(new.files::json) AS path))))
  WHERE new.status = 'active';

  IF TG_OP = 'UPDATE' AND old.content <> new.content THEN
    INSERT INTO learning_versions (seq, replaced_at, content) VALUES (old.seq, new.updated_at, old.content);
    DELETE FROM learning_vectors WHERE seq = old.seq;
  END IF;
  RETURN NULL;
END $$;
CREATE TRIGGER learning_written AFTER INSERT OR UPDATE OF content, category, files, status ON learnings
  FOR EACH ROW EXECUTE FUNCTION learning_written();
`;
