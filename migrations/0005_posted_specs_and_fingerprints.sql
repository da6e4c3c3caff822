-- The spec as it was posted. For an earlier job, that is known only with its defaults.
ALTER TABLE job_specs ADD COLUMN posted_spec TEXT NOT NULL DEFAULT '';
UPDATE job_specs SET posted_spec = spec;

-- Whether a label has been edited since.
ALTER TABLE jobs ADD COLUMN is_relabelled INTEGER NOT NULL DEFAULT 0;

-- What an uploaded set's samples are recognised by.
ALTER TABLE channel_sets ADD COLUMN fingerprints BLOB;

-- The rows that src/store/conversions has yet to rewrite, in order: codebooks copy from their sets,
-- and jobs from their codebooks.
CREATE TABLE unconverted (position INTEGER PRIMARY KEY, kind TEXT NOT NULL, id TEXT NOT NULL) STRICT;
INSERT INTO unconverted (kind, id)
SELECT 'set', id FROM channel_sets WHERE record -> 'given' IS NULL AND record -> 'model' IS NULL;
INSERT INTO unconverted (kind, id) SELECT 'codebook', id FROM codebooks;
INSERT INTO unconverted (kind, id) SELECT 'job', id FROM jobs;
