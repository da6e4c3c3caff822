-- What jobs with keep_samples have kept: stretches of the bytes of arrays that have a row for each
-- sample. They are saved in one transaction with the checkpoint. Where two overlap, they agree.
CREATE TABLE job_samples (
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    -- JSON: the array's name, the layout of its rows, and the points that have it.
    head TEXT NOT NULL,
    start INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    UNIQUE (job, head, start)
) STRICT;
