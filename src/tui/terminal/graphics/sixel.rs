//! DEC's sixels: an image in a few colours, sent in bands of six rows.

use crate::figure::{Colour, Image};
use rustc_hash::FxHashMap;
use std::fmt::Write;
use std::ops::Range;

/// More would add bytes and change little.
const MOST_COLOURS: usize = 64;

pub struct Indexed {
    width: usize,
    palette: Vec<Colour>,
    indices: Vec<u8>,
}

fn distance(a: Colour, b: Colour) -> u64 {
    a.iter().zip(b).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum()
}

impl Indexed {
    /// Takes, again and again, the colour whose pixels are so far the worst served.
    pub fn of(image: &Image, colours: usize) -> Self {
        let runs = || image.pixels.chunk_by(|a, b| a == b);
        // Colours that differ only in their lowest bits count as one.
        let key = |colour: Colour| colour.map(|part| part >> 2);
        let mut counts = FxHashMap::<Colour, (Colour, u64)>::default();
        for run in runs() {
            counts.entry(key(run[0])).or_insert((run[0], 0)).1 += run.len() as u64;
        }
        // (Colour, its pixels, its distance from the nearest chosen, and that one's index).
        let mut all: Vec<_> = counts.into_values().map(|it| (it.0, it.1, 1 << 20, 0)).collect();
        let mut palette = Vec::new();
        while palette.len() < colours.clamp(2, MOST_COLOURS) {
            let worst = all.iter().max_by_key(|it| it.1 * it.2).filter(|it| it.2 > 0);
            let Some(&(chosen, ..)) = worst else { break };
            for (colour, _, gap, index) in &mut all {
                if distance(*colour, chosen) < *gap {
                    (*gap, *index) = (distance(*colour, chosen), palette.len() as u8);
                }
            }
            palette.push(chosen);
        }
        let nearest: FxHashMap<_, _> = all.into_iter().map(|it| (key(it.0), it.3)).collect();
        let indices = runs().flat_map(|run| std::iter::repeat_n(nearest[&key(run[0])], run.len()));
        Self { width: image.width, palette, indices: indices.collect() }
    }

    pub fn encode(&self, columns: Range<usize>, rows: Range<usize>) -> String {
        // Pixels that are not set, such as those below the last row, are left as they were.
        let mut out = format!("\x1bP0;1q\"1;1;{};{}", columns.len(), rows.len());
        for (index, colour) in self.palette.iter().enumerate() {
            let [red, green, blue] = colour.map(|part| (u32::from(part) * 100 + 127) / 255);
            let _ = write!(out, "#{index};2;{red};{green};{blue}");
        }
        let mut bands = vec![Vec::new(); self.palette.len()];
        for top in rows.clone().step_by(6) {
            for y in top..rows.end.min(top + 6) {
                for (x, &index) in
                    self.indices[y * self.width..][columns.clone()].iter().enumerate()
                {
                    let band = &mut bands[usize::from(index)];
                    band.resize(band.len().max(x + 1), 0u8);
                    band[x] |= 1 << (y - top);
                }
            }
            out.push_str(if top == rows.start { "" } else { "-" });
            for (index, band) in bands.iter_mut().enumerate().filter(|it| !it.1.is_empty()) {
                let _ = write!(out, "#{index}");
                for run in band.chunk_by(|a, b| a == b) {
                    let sixel = char::from(b'?' + run[0]);
                    match run.len() {
                        ..=3 => out.extend(std::iter::repeat_n(sixel, run.len())),
                        length => _ = write!(out, "!{length}{sixel}"),
                    }
                }
                out.push('$');
                band.clear();
            }
        }
        out + "\x1b\\"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_red_dot_under_a_black_band_is_encoded_as_the_format_says() {
        let mut image = Image { width: 5, height: 7, pixels: vec![[0; 3]; 35] };
        image.pixels[31] = [255, 0, 0];
        let expected = "\x1bP0;1q\"1;1;5;7#0;2;0;0;0#1;2;100;0;0#0!5~$-#0@?@@@$#1?@$\x1b\\";
        assert_eq!(Indexed::of(&image, 16).encode(0..5, 0..7), expected);
    }
}
