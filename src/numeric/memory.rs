//! Allocation of long columns.

/// An empty vector with room for `length` values. Filling fresh memory is mostly page faults, so on Linux a long one
/// asks for huge pages, as NumPy's arrays do.
pub fn with_room<T>(length: usize) -> Vec<T> {
    in_huge_pages(Vec::with_capacity(length))
}

#[cfg_attr(not(target_os = "linux"), expect(unused_mut))]
pub fn in_huge_pages<T>(mut values: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    if values.capacity() * size_of::<T>() >= 4 << 20 {
        const PAGE: usize = 4096;
        let start = values.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(PAGE);
        let whole_pages = (values.capacity() * size_of::<T>() - skipped) / PAGE * PAGE;
        // SAFETY: the range lies within the allocation, and this advice never changes its contents.
        unsafe { libc::madvise(start.add(skipped).cast(), whole_pages, libc::MADV_HUGEPAGE) };
    }
    values
}
