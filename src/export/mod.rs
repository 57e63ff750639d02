//! Entries and the pipeline as files.
