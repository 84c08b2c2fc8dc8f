//! Unpacking a chunk. Crates do the compressors; the small frames around them are undone here.

use anyhow::{Context, Result, bail, ensure};
use std::io::Read;

const DAMAGED: &str = "it is damaged or cut short";

#[derive(Clone, Copy)]
pub enum Codec {
    Blosc,
    Crc32c,
    Gzip,
    /// With its length in front, as numcodecs has it.
    Lz4,
    /// h5py's own.
    Lzf,
    /// Of elements of this size.
    Shuffle(usize),
    Zlib,
    Zstd,
}

impl Codec {
    /// Fails rather than give more than `limit` bytes.
    pub fn decode(self, bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
        match self {
            Self::Blosc => blosc(bytes, limit),
            Self::Crc32c => {
                let (body, sum) = bytes.split_last_chunk().context(DAMAGED)?;
                ensure!(crc32c(body) == u32::from_le_bytes(*sum), "its checksum is wrong");
                Ok(body.into())
            }
            Self::Gzip => read_within(flate2::bufread::MultiGzDecoder::new(bytes), limit),
            Self::Lz4 => {
                let length = word(bytes, 0)?;
                ensure!(length <= limit, DAMAGED);
                lz4(&bytes[4..], length)
            }
            Self::Lzf => lzf(bytes, limit),
            Self::Shuffle(size) => Ok(unshuffled(bytes, size.max(1))),
            Self::Zlib => read_within(flate2::bufread::ZlibDecoder::new(bytes), limit),
            Self::Zstd => {
                let decoder = ruzstd::decoding::StreamingDecoder::new(bytes).ok();
                read_within(decoder.context(DAMAGED)?, limit)
            }
        }
    }
}

/// The four bytes at `at`, as a length or a place.
pub fn word(bytes: &[u8], at: usize) -> Result<usize> {
    let own = bytes.get(at..).and_then(<[u8]>::first_chunk).context(DAMAGED)?;
    Ok(u32::from_le_bytes(*own) as usize)
}

pub fn piece(bytes: &[u8], at: usize, length: usize) -> Result<&[u8]> {
    bytes.get(at..).and_then(|rest| rest.get(..length)).context(DAMAGED)
}

fn read_within(decoder: impl Read, limit: usize) -> Result<Vec<u8>> {
    let mut plain = Vec::new();
    decoder.take(limit as u64 + 1).read_to_end(&mut plain).ok().context(DAMAGED)?;
    ensure!(plain.len() <= limit, "it unpacks to more than its {limit} bytes");
    Ok(plain)
}

fn lz4(bytes: &[u8], length: usize) -> Result<Vec<u8>> {
    let mut plain = vec![0; length];
    let filled = lz4_flex::block::decompress_into(bytes, &mut plain);
    ensure!(filled.is_ok_and(|filled| filled == length), DAMAGED);
    Ok(plain)
}

/// Each step is a run of plain bytes, or a length and a distance back to what is repeated.
fn lzf(bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
    let (mut bytes, mut plain) = (bytes.iter().copied(), Vec::new());
    while let Some(control) = bytes.next().map(usize::from) {
        let mut next = || bytes.next().context(DAMAGED);
        if control < 32 {
            (0..=control).try_for_each(|_| next().map(|byte| plain.push(byte)))?;
            continue;
        }
        let length = 2 + (control >> 5) + if control >> 5 == 7 { next()?.into() } else { 0 };
        let back = 1 + ((control & 31) << 8) + usize::from(next()?);
        ensure!(back <= plain.len() && plain.len() + length <= limit, DAMAGED);
        (0..length).for_each(|_| plain.push(plain[plain.len() - back]));
    }
    Ok(plain)
}

fn crc32c(bytes: &[u8]) -> u32 {
    let step = |sum: u32, _| (sum >> 1) ^ (0x82f6_3b78 * (sum & 1));
    !bytes.iter().fold(!0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte), step))
}

/// Shuffled, the first bytes of all elements come first, then the second bytes, and so on.
fn unshuffled(bytes: &[u8], size: usize) -> Vec<u8> {
    let (count, mut plain) = (bytes.len() / size, bytes.to_vec());
    for (place, plane) in bytes.chunks_exact(count.max(1)).take(size.min(count * size)).enumerate()
    {
        plain.chunks_exact_mut(size).zip(plane).for_each(|(element, &byte)| element[place] = byte);
    }
    plain
}

/// The same by bits, which Blosc does only to whole eights of elements.
fn bits_unshuffled(bytes: &[u8], size: usize) -> Vec<u8> {
    let (count, mut plain) = (bytes.len() / size, bytes.to_vec());
    if count > 0 && count.is_multiple_of(8) {
        plain[..count * size].fill(0);
        for (bit, plane) in bytes.chunks_exact(count / 8).take(8 * size).enumerate() {
            for element in 0..count {
                plain[element * size + bit / 8] |=
                    (plane[element / 8] >> (element % 8) & 1) << (bit % 8);
            }
        }
    }
    plain
}

/// A header of 16 bytes, the place of each block, and the blocks, each in one or more streams.
fn blosc(bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
    const SHUFFLED: u8 = 1;
    const COPIED: u8 = 2;
    const BITS_SHUFFLED: u8 = 4;
    const UNSPLIT: u8 = 16;
    let (length, block) = (word(bytes, 4)?, word(bytes, 8)?);
    let (flags, size) = (bytes[2], usize::from(bytes[3]).max(1));
    ensure!(bytes[0] <= 2 && length <= limit && word(bytes, 12)? <= bytes.len(), DAMAGED);
    if flags & COPIED != 0 {
        return Ok(piece(bytes, 16, length)?.into());
    }
    let mut plain = Vec::new();
    for (number, start) in (0..length).step_by(block.max(1)).enumerate() {
        let own = block.min(length - start);
        let is_split = flags & UNSPLIT == 0 && own == block && size <= 16 && block / size >= 128;
        let streams = if is_split { size } else { 1 };
        let (mut at, mut unpacked) = (word(bytes, 16 + 4 * number)?, Vec::new());
        for _ in 0..streams {
            let (packed, length) = (piece(bytes, at + 4, word(bytes, at)?)?, own / streams);
            at += 4 + packed.len();
            unpacked.extend(match flags >> 5 {
                _ if packed.len() == length => packed.into(),
                1 => lz4(packed, length)?,
                3 => Codec::Zlib.decode(packed, length)?,
                4 => Codec::Zstd.decode(packed, length)?,
                _ => bail!("of Blosc's compressors, only lz4, zlib and zstd are read"),
            });
        }
        ensure!(own > 0 && unpacked.len() == own, DAMAGED);
        plain.extend(match flags & (SHUFFLED | BITS_SHUFFLED) {
            0 => unpacked,
            BITS_SHUFFLED => bits_unshuffled(&unpacked, size),
            _ => unshuffled(&unpacked, size),
        });
    }
    Ok(plain)
}
