//! Pure functions of draws.
