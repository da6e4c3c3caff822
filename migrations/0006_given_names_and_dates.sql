-- In lower case, what the job's figure calls its curves. Null until a search needs them.
ALTER TABLE jobs ADD COLUMN legends TEXT;

-- Null for what an earlier release stored.
ALTER TABLE codebooks ADD COLUMN created_at TEXT;
ALTER TABLE channel_sets ADD COLUMN created_at TEXT;

-- A set that is not listed belongs to its jobs, whose rows in job_needs outlast their end.
ALTER TABLE channel_sets ADD COLUMN is_listed INTEGER NOT NULL DEFAULT 1;

-- What codebooks, sets and precoders were renamed to. Legends keep these names after those are deleted.
CREATE TABLE given_names (id TEXT PRIMARY KEY, name TEXT) STRICT;

CREATE TRIGGER codebook_added AFTER INSERT ON codebooks BEGIN
    DELETE FROM given_names WHERE id = NEW.id;
END;

CREATE TRIGGER set_added AFTER INSERT ON channel_sets BEGIN
    UPDATE channel_sets SET is_listed = 1 WHERE id = NEW.record ->> '$.given.channel_set';
    DELETE FROM given_names WHERE id = NEW.id;
END;
