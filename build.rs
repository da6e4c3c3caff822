//! Cargo does not notice new files in the folders that macros embed, unless told to watch them.

fn main() {
    println!("cargo::rerun-if-changed=static");
    println!("cargo::rerun-if-changed=docs");
}
