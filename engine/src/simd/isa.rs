//! The choice of instruction set, made once at run time.

use std::sync::OnceLock;

use fearless_simd::{Level, Simd};

/// Instruction sets by name, narrowest first.
const NAMES: [&str; 4] = ["scalar", "neon", "avx2", "avx512"];

/// What `scalar` code runs on. Every x86-64 processor has SSE2, and code for it compiles and runs
/// faster than sixteen separate lanes do.
#[cfg(target_arch = "x86_64")]
pub type Scalar = fearless_simd::Sse2;
#[cfg(not(target_arch = "x86_64"))]
pub type Scalar = fearless_simd::Fallback;

/// The instruction set that needs no detection.
pub fn scalar() -> Scalar {
    #[cfg(target_arch = "x86_64")]
    return Level::baseline().as_sse2().expect("x86-64 includes SSE2");
    #[cfg(not(target_arch = "x86_64"))]
    Scalar::new()
}

/// A computation written once for every instruction set.
pub trait Kernel {
    /// What the computation returns.
    type Output;

    /// Runs it. Implementations carry `#[simd]`, which switches the instruction set on.
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    Scalar,
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
}

impl Isa {
    /// Every instruction set of this processor, narrowest first.
    pub fn available() -> Vec<Self> {
        let level = Level::new();
        let mut found = vec![Self::Scalar];
        #[cfg(target_arch = "aarch64")]
        found.extend(level.as_neon().map(Self::Neon));
        #[cfg(target_arch = "x86_64")]
        found.extend(level.as_avx2().map(Self::Avx2));
        #[cfg(target_arch = "x86_64")]
        found.extend(level.as_avx512().map(Self::Avx512));
        found
    }

    /// The widest instruction set that the processor has and `BEAMLAB_SIMD` allows.
    pub fn selected() -> Result<Self, String> {
        static SELECTED: OnceLock<Result<Isa, String>> = OnceLock::new();
        let cap = || std::env::var("BEAMLAB_SIMD").unwrap_or_default();
        SELECTED.get_or_init(|| Self::capped(&cap())).clone()
    }

    fn capped(cap: &str) -> Result<Self, String> {
        let rank = |name: &str| NAMES.iter().position(|n| n.eq_ignore_ascii_case(name));
        let highest = match rank(cap) {
            None if cap.is_empty() => NAMES.len(),
            None => return Err(format!("BEAMLAB_SIMD is {cap:?}; allowed: {}", NAMES.join(", "))),
            Some(rank) => rank,
        };
        let allowed = |isa: &Self| rank(isa.name()) <= Some(highest);
        Ok(Self::available().into_iter().rfind(allowed).unwrap_or(Self::Scalar))
    }

    /// The name that `BEAMLAB_SIMD` uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// Runs `kernel` on this instruction set.
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            Self::Scalar => kernel.run(scalar()),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => kernel.run(simd),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => kernel.run(simd),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => kernel.run(simd),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cap_lowers_the_choice_and_never_raises_it() {
        let widest = Isa::available().last().unwrap().name();
        assert_eq!(Isa::capped("").unwrap().name(), widest);
        assert_eq!(Isa::capped("AVX512").unwrap().name(), widest);
        assert_eq!(Isa::capped("scalar").unwrap().name(), "scalar");
        assert!(Isa::capped("sse").unwrap_err().contains("scalar, neon, avx2, avx512"));
    }
}
