//! The hash families: textbook values, exhaustive small cases, and whole keys of any shape.

mod textbook;
mod universal;
mod whole_keys;
