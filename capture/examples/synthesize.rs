//! Writes a large made-up capture, for benchmarks: `synthesize BOOTS MARKS FILE`.
//! A FILE that ends in `.uart` gets the raw bytes.

#[path = "../benches/speed/synthetic.rs"]
mod synthetic;

fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [boots, marks, file] = &arguments[..] else {
        anyhow::bail!("usage: synthesize BOOTS MARKS FILE")
    };
    let shape = synthetic::Shape {
        boots: boots.parse()?,
        marks_per_boot: marks.parse()?,
    };
    Ok(std::fs::write(
        file,
        if file.ends_with(".uart") {
            shape.uart()
        } else {
            shape.capture()
        },
    )?)
}
