//! Lets both images include the shared linker scripts.

fn main() {
    println!(
        "cargo::rustc-link-search={}/link",
        env!("CARGO_MANIFEST_DIR")
    );
    println!("cargo::rerun-if-changed=link");
}
