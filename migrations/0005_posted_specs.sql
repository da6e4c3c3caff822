-- The spec as it was posted. For an earlier job, that is known only with its defaults.
ALTER TABLE job_specs ADD COLUMN posted_spec TEXT NOT NULL DEFAULT '';
UPDATE job_specs SET posted_spec = spec;

-- Whether a label has been edited since.
ALTER TABLE jobs ADD COLUMN is_relabelled INTEGER NOT NULL DEFAULT 0;

-- The earlier jobs and codebooks that src/store/conversions/jobs.rs has yet to rewrite.
CREATE TABLE unconverted_jobs (job INTEGER PRIMARY KEY) STRICT;
INSERT INTO unconverted_jobs SELECT position FROM jobs;

CREATE TABLE unconverted_links (codebook INTEGER PRIMARY KEY) STRICT;
INSERT INTO unconverted_links SELECT position FROM codebooks;
