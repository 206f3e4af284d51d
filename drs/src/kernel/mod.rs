//! Translation through a 256-byte table, with vector instructions chosen at run time.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg_attr(
    not(any(target_arch = "x86_64", target_arch = "aarch64")),
    allow(dead_code)
)]
mod resize;
#[cfg(test)]
mod tests;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;

use std::mem::MaybeUninit;

pub(crate) use resize::Resizer;

/// Does [`ByteMap::translate`] on slices of one length. The processor must have its instructions.
type Kernel = unsafe fn(&ByteMap, &[u8], &mut [MaybeUninit<u8>]) -> usize;

/// The kernels that this processor can run, fastest first.
fn kernels() -> impl Iterator<Item = Kernel> {
    [
        #[cfg(target_arch = "x86_64")]
        avx512::detect(),
        #[cfg(target_arch = "x86_64")]
        avx2::detect(),
        #[cfg(target_arch = "aarch64")]
        neon::detect(),
        Some(scalar as Kernel),
    ]
    .into_iter()
    .flatten()
}

/// A mapping from bytes to bytes, in which some bytes may have no image.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct ByteMap {
    table: [u8; 256],
    #[cfg(target_arch = "x86_64")]
    steps: avx2::Steps,
    /// What `table` holds for unmapped bytes, if there are any. Fewer than 256 bytes are then
    /// mapped, so some value is free for this, and one lookup both translates and validates.
    hole: Option<u8>,
    kernel: Kernel,
}

impl ByteMap {
    /// Asks `image_of` about each of the 256 bytes.
    pub fn new(image_of: impl Fn(u8) -> Option<u8>) -> Self {
        let images: [Option<u8>; 256] = std::array::from_fn(|byte| image_of(byte as u8));
        let mut taken = [false; 256];
        for &image in images.iter().flatten() {
            taken[usize::from(image)] = true;
        }
        let free = (0..=u8::MAX).find(|&value| !taken[usize::from(value)]);
        let hole = free.filter(|_| images.contains(&None));
        let table = images.map(|image| image.or(hole).unwrap_or_default());
        Self {
            table,
            #[cfg(target_arch = "x86_64")]
            steps: avx2::steps(&table),
            hole,
            kernel: kernels().next().unwrap_or(scalar),
        }
    }

    #[inline]
    pub(crate) fn get(&self, byte: u8) -> Option<u8> {
        let image = self.table[usize::from(byte)];
        (Some(image) != self.hole).then_some(image)
    }

    /// Translates `src` into `dst` up to the first unmapped byte or the end of either, and returns
    /// how many bytes that was. The rest of `dst[..src.len()]` may be overwritten.
    #[inline]
    pub(crate) fn translate(&self, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
        let len = src.len().min(dst.len());
        // SAFETY: `kernels` gives only what the processor can run, and the lengths are equal.
        unsafe { (self.kernel)(self, &src[..len], &mut dst[..len]) }
    }

    /// Translates `src` into `dst` up to the first unmapped byte or the end of either, and returns
    /// how many bytes that was. The rest of `dst[..src.len()]` may be overwritten.
    #[inline]
    pub fn overwrite(&self, src: &[u8], dst: &mut [u8]) -> usize {
        // SAFETY: the layouts are equal, and the kernels store only initialised bytes.
        let dst = unsafe { &mut *(std::ptr::from_mut(dst) as *mut [MaybeUninit<u8>]) };
        self.translate(src, dst)
    }

    /// Appends the translation of `src` up to its first unmapped byte, and returns its length.
    #[inline]
    pub fn append(&self, src: &[u8], output: &mut Vec<u8>) -> usize {
        output.reserve(src.len());
        let done = self.translate(src, output.spare_capacity_mut());
        // SAFETY: `translate` initialised that many bytes of the spare capacity.
        unsafe { output.set_len(output.len() + done) };
        done
    }
}

fn scalar(map: &ByteMap, src: &[u8], dst: &mut [MaybeUninit<u8>]) -> usize {
    for (done, (&byte, slot)) in src.iter().zip(dst).enumerate() {
        match map.get(byte) {
            Some(image) => slot.write(image),
            None => return done,
        };
    }
    src.len()
}
