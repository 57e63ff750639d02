//! Installs a bundle over P4Runtime.
