use super::PARSERS;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const CASES: usize = 400;
const PIECES: &str =
    "0 1 -1 .5 1e300 18446744073709551615 NA é , ; : = \" ' ( ) [ ] { } # \n \t \x1b";

/// A stretch of `bytes` gives way to a piece of syntax, or to another stretch.
fn damage(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    let mut stretch = || {
        let start = rng.random_range(0..=bytes.len());
        start..bytes.len().min(start + rng.random_range(0..6))
    };
    let (place, other) = (stretch(), bytes[stretch()].to_vec());
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    let piece = if rng.random() { other } else { pieces.choose(rng).unwrap().as_bytes().into() };
    bytes.splice(place, piece);
}

#[test]
fn every_parser_takes_its_seeds_and_survives_their_damage() {
    for parser in PARSERS {
        let (seeds, mut rng) = ((parser.seeds)(), ChaCha8Rng::seed_from_u64(1));
        for seed in &seeds {
            assert!((parser.read)(seed), "{}: {}", parser.name, String::from_utf8_lossy(seed));
        }
        for _ in 0..CASES {
            let mut bytes = seeds.choose(&mut rng).unwrap().clone();
            (0..rng.random_range(1..4)).for_each(|_| damage(&mut bytes, &mut rng));
            let survived = std::panic::catch_unwind(|| (parser.read)(&bytes)).is_ok();
            assert!(survived, "{}: {}", parser.name, bytes.escape_ascii());
        }
    }
}
