//! Which instruction set the kernels use.

use std::sync::LazyLock;

use crate::{Error, Result};

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

static CHOSEN: LazyLock<Result<Level>> = LazyLock::new(|| {
    let available = Level::available();
    let wanted = std::env::var("SHIFTPOINT_SIMD").unwrap_or_default();
    let matches = |level: &&Level| wanted.is_empty() || level.name().eq_ignore_ascii_case(&wanted);
    available.iter().find(matches).copied().ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|level| level.name()).collect();
        Error::Invalid(format!(
            "SHIFTPOINT_SIMD is {wanted:?}, but this machine has only: {}.",
            names.join(", ")
        ))
    })
});

impl Level {
    /// Every level that the machine has, the fastest first.
    pub fn available() -> Vec<Self> {
        let levels = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable),
        ];
        levels.into_iter().flatten().collect()
    }

    /// The level that `SHIFTPOINT_SIMD` names, or else the fastest. It is fixed at first use.
    pub fn chosen() -> Result<Self> {
        CHOSEN.clone()
    }

    /// [`Self::chosen`] for kernels, which cannot fail: a bad name is reported before they run.
    #[inline]
    pub fn current() -> Self {
        *CHOSEN.as_ref().unwrap_or(&Self::Portable)
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable => "portable",
        }
    }
}

/// Run `job` with the instructions of `simd`. The `FnOnce` bound matters: a closure of any other
/// kind is called through a shim that is not inlined, and so loses them.
#[inline(always)]
pub(crate) fn enter<R>(simd: impl pulp::Simd, job: impl FnOnce() -> R) -> R {
    simd.vectorize(job)
}

/// Compile `$body` once for each level, and run the current one with `$simd` as its token.
///
/// All that `$body` calls must be `#[inline(always)]`, or it loses the instruction set.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {
        $crate::simd::dispatch!($crate::simd::Level::current(), $simd => $body)
    };
    ($level:expr, $simd:ident => $body:expr) => {
        match $level {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512($simd) => {
                $crate::simd::enter($simd, #[inline(always)] || $body)
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2($simd) => {
                $crate::simd::enter($simd, #[inline(always)] || $body)
            }
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Level::Neon($simd) => {
                $crate::simd::enter($simd, #[inline(always)] || $body)
            }
            $crate::simd::Level::Portable => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}
pub(crate) use dispatch;
