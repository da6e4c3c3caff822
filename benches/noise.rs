//! The noise generator alone, which is the ceiling for Monte Carlo. Prints complex samples a second.

// The generator is not public, so its source is compiled in.
#[path = "../src/simd/mod.rs"]
#[allow(unused)]
mod simd;

use std::time::Instant;

use simd::{ComplexLanes, Isa, Kernel, Key, LANES, Simd, Streams};

const SAMPLES: usize = 1 << 28;
const AT_A_TIME: usize = 32;

struct Noise;

impl Kernel for Noise {
    type Output = ();

    fn run<S: Simd>(self, simd: S) {
        let mut streams = Streams::new(simd, Key::new(1));
        let mut samples = ComplexLanes::zeros(simd, AT_A_TIME);
        for _ in 0..SAMPLES / (AT_A_TIME * LANES) {
            streams.fill_gaussian(simd, &mut samples);
            std::hint::black_box(&samples);
        }
    }
}

fn main() -> Result<(), String> {
    let (isa, start) = (Isa::selected()?, Instant::now());
    isa.run(Noise);
    println!("{:.0}", SAMPLES as f64 / start.elapsed().as_secs_f64());
    Ok(())
}
