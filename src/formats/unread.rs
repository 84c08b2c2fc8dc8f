//! Formats that are known but not read, and how to turn each into one that is.

const FROM_R: &str = "it is saved from R: load it there, and run \
    write.csv(posterior::as_draws_df(fit), \"draws.csv\", row.names = FALSE)";
const FROM_ARROW: &str =
    "it is Arrow or Feather: in Python, run pandas.read_feather(FILE).to_csv(\"draws.csv\")";
const FROM_CLASSIC: &str = "it is classic NetCDF: in Python, run \
    xarray.open_dataset(FILE).to_netcdf(\"draws.nc\", engine=\"h5netcdf\")";

const STARTS: [(&[u8], &str); 13] = [
    (b"\x89HDF", "it is NetCDF or HDF5, which is read only from a file that is not gzipped"),
    (b"CDF\x01", FROM_CLASSIC),
    (b"CDF\x02", FROM_CLASSIC),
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
    STARTS.iter().find(|(mark, _)| start.starts_with(mark)).map(|(_, cause)| *cause)
}
