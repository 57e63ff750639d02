//! Checks a bundle with packets, on Mininet and BMv2.
