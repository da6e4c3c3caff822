-- What an uploaded set's samples are recognised by.
ALTER TABLE channel_sets ADD COLUMN fingerprints BLOB;

-- The rows that the program has still to convert, in order. It drops this table after the last.
CREATE TABLE unconverted_for_sets (
    position INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    id TEXT NOT NULL
) STRICT;

INSERT INTO unconverted_for_sets (kind, id)
SELECT 'job', id FROM jobs JOIN job_specs ON job = position
WHERE spec LIKE '%"set":%' OR spec LIKE '%"model":%';

INSERT INTO unconverted_for_sets (kind, id)
SELECT 'set', id FROM channel_sets WHERE record -> 'given' IS NULL AND record -> 'model' IS NULL;

INSERT INTO unconverted_for_sets (kind, id)
SELECT 'codebook', id FROM codebooks WHERE record LIKE '%set":"%';
