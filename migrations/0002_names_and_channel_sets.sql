-- A JSON list of what the spec, as it was posted, may not have meant.
ALTER TABLE jobs ADD COLUMN warnings TEXT NOT NULL DEFAULT '[]';

-- Whether the spec's name and labels have replaced those in the saved result.
ALTER TABLE jobs ADD COLUMN is_renamed INTEGER NOT NULL DEFAULT 0;

-- A job needs channel sets as well as codebooks.
ALTER TABLE job_needs RENAME COLUMN codebook_id TO needed_id;

CREATE TABLE channel_sets (
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    record TEXT NOT NULL,
    chunk_key INTEGER NOT NULL UNIQUE
) STRICT;

-- A set is written and erased a chunk at a time, so that other writes never wait long. Its row
-- above is added last and deleted first, and chunks whose key has no row are swept away.
CREATE TABLE channel_chunks (
    chunk_key INTEGER NOT NULL,
    number INTEGER NOT NULL,
    -- The next of the S x F x R x M entries, as little-endian 32-bit real and imaginary parts.
    entries BLOB NOT NULL,
    UNIQUE (chunk_key, number)
) STRICT;
