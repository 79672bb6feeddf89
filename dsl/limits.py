"""The sizes beyond which input is refused."""

MAX_FILE_BYTES = 256 * 1024 * 1024
MAX_DEPTH = 64
MAX_RANGE = 10_000
#: Reading stops after this many, since the rest are seldom news.
MAX_MISTAKES = 100
#: No solver works beyond this, and the product of two such numbers is still finite.
MAX_MAGNITUDE = 1e30
