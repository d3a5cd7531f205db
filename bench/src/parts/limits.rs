//! What the machine allows: no search beats its AES, and no build its disk.

use std::hint::black_box;
use std::io::Write;

use anyhow::Result;
use hushdex_scheme::{Mask, MaskKey, Nonce, Oracle, Region};

use crate::measure::{median, seconds, settle};
use crate::report::{megabytes, three_digits};

pub fn run() -> Result<()> {
    let (mask, mut bytes) = (Mask::new(Oracle::Aes, &MaskKey([1; 32])), vec![0; 128 << 10]);
    let rounds = 1 << 15;
    let total = megabytes(rounds * bytes.len() as u64);
    let mut mask_all = || {
        (0..rounds).for_each(|_| mask.apply(Nonce::of_row(Region(0)), 0, black_box(&mut bytes)));
        Ok(())
    };
    let masking = median(|| Ok(seconds(&mut mask_all)?.0))?;

    let mut file = tempfile::tempfile()?;
    settle()?;
    let (writing, ()) = seconds(|| {
        (0..rounds).try_for_each(|_| file.write_all(&bytes))?;
        Ok(file.sync_all()?)
    })?;

    println!("| limit | MB/s |\n|---|--:|");
    println!("| AES-256-CTR on one core | {} |", three_digits(total / masking));
    println!("| writing 4 GiB durably | {} |\n", three_digits(total / writing));
    Ok(())
}
