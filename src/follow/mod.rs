//! Follows files or a pipe that another program is writing.
