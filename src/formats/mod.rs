//! Trace formats, a file each, read and written.
