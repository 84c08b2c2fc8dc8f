//! Formats that are known but not read, and how to turn each into one that is.

const FROM_R: &str = "it is saved from R: load it there, and run \
    write.csv(posterior::as_draws_df(fit), \"draws.csv\", row.names = FALSE)";
const FROM_ARROW: &str =
    "it is Arrow or Feather: in Python, run pandas.read_feather(FILE).to_csv(\"draws.csv\")";
const FROM_NETCDF: &str = "it is NetCDF or HDF5. If ArviZ saved it, run in Python \
    xarray.open_dataset(FILE, group=\"posterior\").to_dataframe().to_csv(\"draws.csv\"); \
    if emcee did, numpy.save(\"chain.npy\", emcee.backends.HDFBackend(FILE, read_only=True)\
    .get_chain())";
pub const FROM_ZARR: &str = "it is a Zarr store: in Python, run \
    xarray.open_zarr(FOLDER, group=\"posterior\").to_dataframe().to_csv(\"draws.csv\")";
const FROM_NPZ: &str = "it is a NumPy archive: in Python, save one array of it with \
    numpy.save(\"chain.npy\", numpy.load(FILE)[NAME])";

const STARTS: [(&[u8], &str); 13] = [
    (b"\x89HDF", FROM_NETCDF),
    (b"CDF\x01", FROM_NETCDF),
    (b"CDF\x02", FROM_NETCDF),
    (b"X\n\0\0\0", FROM_R),
    (b"RDX2\n", FROM_R),
    (b"RDX3\n", FROM_R),
    (b"PAR1\x15", "it is Parquet: in Python, run pandas.read_parquet(FILE).to_csv(\"draws.csv\")"),
    (b"ARROW1", FROM_ARROW),
    (b"FEA1\0", FROM_ARROW),
    (b"\x80\x04\x95", "it is a Python pickle: load it there, and save the draws with numpy.save"),
    (b"\xfd7zXZ", "it is packed with xz: pipe it through xzcat, and give - as the path"),
    (
        b"\x28\xb5\x2f\xfd",
        "it is packed with zstd: pipe it through zstdcat, and give - as the path",
    ),
    (b"BZh9", "it is packed with bzip2: pipe it through bzcat, and give - as the path"),
];

/// Why a file that starts so is not read.
pub(super) fn refusal(start: &[u8]) -> Option<&'static str> {
    // A zip archive names its first member within these bytes.
    let names_array = || memchr::memmem::find(&start[..start.len().min(300)], b".npy").is_some();
    let known = STARTS.iter().find(|(mark, _)| start.starts_with(mark)).map(|(_, cause)| *cause);
    known.or_else(|| (start.starts_with(b"PK\x03\x04") && names_array()).then_some(FROM_NPZ))
}
