//! As much of HDF5 as NetCDF-4 needs, laid out for a stream: the superblock, the draws, and then
//! all else. The field names are those of the HDF5 file format specification, version 3.

use hdf5_core::jenkins_lookup3 as checksum;

const SUPERBLOCK_BYTES: u64 = 48;
const UNDEFINED: [u8; 8] = [0xff; 8];
/// A global heap has at least this many bytes, and is given at most this many objects.
const HEAP: usize = 4096;

const DATASPACE: u8 = 1;
const LINK_INFO: u8 = 2;
const DATATYPE: u8 = 3;
const FILL_VALUE: u8 = 5;
const LINK: u8 = 6;
const LAYOUT: u8 = 8;
const GROUP_INFO: u8 = 10;
const ATTRIBUTE: u8 = 12;

/// A value of variable length: its count of elements, its heap, and its number there.
pub type Pointer = [u8; 16];

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Double,
    /// Signed, of this many bytes.
    Integer(u8),
    /// Text of this many bytes, with a zero at the end.
    Word(usize),
    /// A pointer to UTF-8.
    Text,
    /// A pointer to the addresses of objects.
    References,
}

impl Type {
    pub fn size(self) -> usize {
        match self {
            Self::Double => size_of::<f64>(),
            Self::Integer(size) => size.into(),
            Self::Word(size) => size,
            Self::Text | Self::References => size_of::<Pointer>(),
        }
    }

    /// The version and class with their bit field, the size, and the properties.
    fn encoded(self) -> Vec<u8> {
        let (class, properties): ([u8; 4], &[u8]) = match self {
            Self::Double => ([0x11, 0x20, 63, 0], &[0, 0, 64, 0, 52, 11, 0, 52, 0xff, 3, 0, 0]),
            Self::Integer(size) => ([0x10, 8, 0, 0], &[0, 0, 8 * size, 0]),
            Self::Word(_) => ([0x13, 0, 0, 0], &[]),
            Self::Text => ([0x19, 1, 1, 0], &[0x10, 0, 0, 0, 1, 0, 0, 0, 0, 0, 8, 0]),
            Self::References => ([0x19, 0, 0, 0], &[0x17, 0, 0, 0, 8, 0, 0, 0]),
        };
        [&class, &(self.size() as u32).to_le_bytes(), properties].concat()
    }
}

fn dataspace(shape: &[usize]) -> Vec<u8> {
    let lengths = shape.iter().flat_map(|&length| (length as u64).to_le_bytes());
    [2, shape.len() as u8, 0, u8::from(!shape.is_empty())].into_iter().chain(lengths).collect()
}

fn short(length: usize) -> [u8; 2] {
    (length as u16).to_le_bytes()
}

/// The body of an attribute's message.
pub struct Attribute(Vec<u8>);

impl Attribute {
    fn new(name: &str, kind: Type, shape: &[usize], value: &[u8]) -> Self {
        let (kind, space) = (kind.encoded(), dataspace(shape));
        let sizes = [name.len() + 1, kind.len(), space.len()].map(short).concat();
        Self([&[3, 0], &sizes[..], &[0], name.as_bytes(), &[0], &kind, &space, value].concat())
    }

    pub fn word(name: &str, word: &str) -> Self {
        Self::new(name, Type::Word(word.len() + 1), &[], &[word.as_bytes(), &[0]].concat())
    }

    /// Ties a variable to its axes.
    pub fn axes(references: impl Iterator<Item = Pointer>) -> Self {
        let all: Vec<Pointer> = references.collect();
        Self::new("DIMENSION_LIST", Type::References, &[all.len()], all.as_flattened())
    }
}

/// What follows the draws. Each method that adds an object returns its address.
pub struct Metadata {
    start: u64,
    bytes: Vec<u8>,
    /// Where the next variable's draws will be.
    next_draws: u64,
    axes: u32,
}

impl Metadata {
    pub fn after(draw_bytes: u64) -> Self {
        let start = SUPERBLOCK_BYTES + draw_bytes;
        Self { start, bytes: Vec::new(), next_draws: SUPERBLOCK_BYTES, axes: 0 }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    pub fn superblock(&self, root: u64) -> Vec<u8> {
        let addresses = [[0; 8], UNDEFINED, self.end().to_le_bytes(), root.to_le_bytes()];
        let block = [&b"\x89HDF\r\n\x1a\n\x02\x08\x08\0"[..], addresses.as_flattened()].concat();
        [&block[..], &checksum(&block).to_le_bytes()].concat()
    }

    /// Puts `objects`, which are made of elements of `size` bytes, in global heaps.
    fn heap(&mut self, objects: &[impl AsRef<[u8]>], size: usize) -> Vec<Pointer> {
        let mut pointers = Vec::new();
        for objects in objects.chunks(HEAP) {
            let (address, mut body) = (self.end().to_le_bytes(), Vec::new());
            for (object, number) in objects.iter().map(AsRef::as_ref).zip(1u32..) {
                body.extend(
                    [u64::from(number), object.len() as u64].map(u64::to_le_bytes).concat(),
                );
                body.extend(object);
                body.resize(body.len().next_multiple_of(8), 0);
                let mut pointer = [0; 16];
                pointer[..4].copy_from_slice(&((object.len() / size) as u32).to_le_bytes());
                pointer[4..12].copy_from_slice(&address);
                pointer[12..].copy_from_slice(&number.to_le_bytes());
                pointers.push(pointer);
            }
            // Object 0 is the free space, with its own header of 16 bytes.
            let total = HEAP.max(32 + body.len());
            let free = (total - 16 - body.len()) as u64;
            body.extend([0, free].map(u64::to_le_bytes).concat());
            body.resize(total - 16, 0);
            self.bytes
                .extend([&b"GCOL\x01\0\0\0"[..], &(total as u64).to_le_bytes(), &body].concat());
        }
        pointers
    }

    /// The elements of an array of `Type::Text`.
    pub fn texts(&mut self, texts: &[impl AsRef<[u8]>]) -> Vec<u8> {
        self.heap(texts, 1).concat()
    }

    pub fn text(&mut self, name: &str, text: &str) -> Attribute {
        Attribute::new(name, Type::Text, &[], &self.texts(&[text]))
    }

    pub fn references(&mut self, addresses: impl Iterator<Item = u64>) -> Vec<Pointer> {
        self.heap(&addresses.map(u64::to_le_bytes).collect::<Vec<_>>(), size_of::<u64>())
    }

    fn object(&mut self, messages: &[(u8, Vec<u8>)], attributes: &[Attribute]) -> u64 {
        let mut body = Vec::new();
        let own = messages.iter().map(|(kind, message)| (*kind, message));
        for (kind, message) in own.chain(attributes.iter().map(|it| (ATTRIBUTE, &it.0))) {
            body.extend([&[kind], &short(message.len())[..], &[0], message].concat());
        }
        let header = [&b"OHDR\x02\x02"[..], &(body.len() as u32).to_le_bytes(), &body].concat();
        let address = self.end();
        self.bytes.extend([&header[..], &checksum(&header).to_le_bytes()].concat());
        address
    }

    /// One whose elements lie in order from `at`. Also returns their bytes.
    fn dataset(&mut self, kind: Type, shape: &[usize], at: u64, more: &[Attribute]) -> (u64, u64) {
        let bytes = shape.iter().fold(kind.size() as u64, |bytes, &it| bytes * it as u64);
        let at = if bytes == 0 { UNDEFINED } else { at.to_le_bytes() };
        let messages = [
            (DATASPACE, dataspace(shape)),
            (DATATYPE, kind.encoded()),
            // Space is given late, and filled only with a value that has been set.
            (FILL_VALUE, vec![3, 0b1010]),
            (LAYOUT, [&[3, 1], &at[..], &bytes.to_le_bytes()].concat()),
        ];
        (self.object(&messages, more), bytes)
    }

    /// The variable whose draws come next in the stream.
    pub fn streamed(&mut self, kind: Type, shape: &[usize], attributes: &[Attribute]) -> u64 {
        let (address, bytes) = self.dataset(kind, shape, self.next_draws, attributes);
        self.next_draws += bytes;
        address
    }

    /// A dimension scale, which is NetCDF's axis with its labels.
    pub fn axis(&mut self, name: &str, kind: Type, labels: &[u8]) -> u64 {
        let attributes = [
            Attribute::word("CLASS", "DIMENSION_SCALE"),
            Attribute::word("NAME", name),
            Attribute::new("_Netcdf4Dimid", Type::Integer(4), &[], &self.axes.to_le_bytes()),
        ];
        let at = self.end();
        self.axes += 1;
        self.bytes.extend(labels);
        self.dataset(kind, &[labels.len() / kind.size()], at, &attributes).0
    }

    /// Its members keep their order, and their links all lie in its header.
    pub fn group(&mut self, members: &[(&str, u64)], attributes: &[Attribute]) -> u64 {
        let count = (members.len() as u64).to_le_bytes();
        let mut messages = vec![
            (LINK_INFO, [&[0, 3], &count[..], [UNDEFINED; 3].as_flattened()].concat()),
            (GROUP_INFO, vec![0, 1, 0xff, 0xff, 0, 0]),
        ];
        for ((name, address), order) in members.iter().zip(0u64..) {
            // The flags say that an order, a character set and two bytes of length follow.
            let start =
                [&[1, 0b1_0101], &order.to_le_bytes()[..], &[1], &short(name.len())].concat();
            messages.push((LINK, [&start, name.as_bytes(), &address.to_le_bytes()].concat()));
        }
        self.object(&messages, attributes)
    }
}
