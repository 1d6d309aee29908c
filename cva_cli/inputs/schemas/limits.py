"""The limits on the size of a job. Each is far above real use, and is there so that a slip is refused in seconds."""

MEBIBYTE = 2**20

MAXIMUM_YAML_BYTES = 64 * MEBIBYTE
MAXIMUM_TABLE_BYTES = 256 * MEBIBYTE  # on disk, and again once a workbook or a Parquet file is unpacked
MAXIMUM_TABLE_ROWS = 2_000_000
MAXIMUM_TABLE_CELLS = 40_000_000
MAXIMUM_XML_BYTES = 128 * MEBIBYTE
MAXIMUM_XML_ELEMENTS = 4_000_000
MAXIMUM_NESTING = 32
MAXIMUM_YAML_VALUES = 3_000_000  # keys, values, lists and mappings written in one file
MAXIMUM_ALIAS_EXPANSION = 5_000_000  # those that its aliases stand for

MAXIMUM_PATHS = 10_000_000
MAXIMUM_DATES = 20_000
MAXIMUM_YEARS = 100
MAXIMUM_MEMORY = 32 * 2**30  # bytes, as estimated before a simulation starts

# The span of the holiday calendars.
FIRST_YEAR = 1901
LAST_YEAR = 2199
