-- Marks the file as beamlab's ("BEAM"), so that another program's database is never written to.
PRAGMA application_id = 0x4245414D;

-- The large values of a job are in tables of their own, so that lists and progress stay quick.
CREATE TABLE jobs (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    name TEXT,
    -- Lower-case id, kind, name and curve labels, for searching.
    keywords TEXT NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    progress REAL NOT NULL DEFAULT 0,
    error TEXT,
    cpu_seconds REAL NOT NULL DEFAULT 0,
    created_at TEXT NOT NULL,
    started_at TEXT,
    finished_at TEXT,
    idempotency_key TEXT UNIQUE,
    request_hash TEXT NOT NULL,
    -- Starts since the job last saved new work or was put down in good order.
    fruitless_starts INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE INDEX jobs_by_status ON jobs (status, position);

CREATE TABLE job_specs (
    job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    spec TEXT NOT NULL
) STRICT;

CREATE TABLE job_results (
    job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    result TEXT NOT NULL,
    -- Null once the job has ended.
    checkpoint TEXT
) STRICT;

-- The codebooks that unfinished jobs use or will build.
CREATE TABLE job_needs (
    codebook_id TEXT NOT NULL,
    job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    PRIMARY KEY (codebook_id, job)
) STRICT, WITHOUT ROWID;

CREATE INDEX job_needs_by_job ON job_needs (job);

CREATE TABLE codebooks (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    summary TEXT NOT NULL,
    record TEXT NOT NULL
) STRICT;
