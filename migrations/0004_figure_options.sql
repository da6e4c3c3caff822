-- JSON: the options that the job's figure starts from.
ALTER TABLE jobs ADD COLUMN figure_options TEXT NOT NULL DEFAULT '{}';
