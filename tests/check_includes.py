"""Names each file that uses a standard name which neither it nor our own headers include.

One standard header often brings in another, but which one differs between compilers and releases.
clang-tidy 14 has no such check.
"""

import re
import sys
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
NAMES = {
    "algorithm": """adjacent_find all_of any_of binary_search clamp copy copy_if copy_n count
        count_if equal fill fill_n find find_if find_if_not for_each lower_bound max max_element min
        min_element minmax minmax_element none_of nth_element partial_sort partition partition_point
        remove replace replace_if reverse shuffle sort stable_partition stable_sort is_sorted
        transform unique upper_bound""",
    "array": "array to_array",
    "atomic": "atomic atomic_ref memory_order_relaxed",
    "bit": "bit_cast bit_floor countl_one endian",
    "charconv": "chars_format from_chars to_chars",
    "chrono": "chrono",
    "cctype": "isalnum tolower",
    "cmath": """abs acos asin atan atan2 ceil copysign cos erf exp exp2 expm1 fdim floor fmax fmin
        fmod hypot isfinite isinf isnan isnormal ldexp lerp log log10 log1p log2 lround nextafter
        pow remainder round sin sqrt tan tgamma""",
    "complex": "arg complex conj norm polar",
    "condition_variable": "condition_variable",
    "csignal": "signal",
    "cstdint": "int16_t int32_t int64_t intptr_t uint16_t uint32_t uint64_t uint8_t uintmax_t",
    "cstdio": "FILE fclose ferror fopen fprintf fputs fread printf puts rename snprintf vsnprintf",
    "cstdlib": "atexit free getenv malloc system",
    "cstring": "memcpy strchr",
    "ctime": "strftime time time_t tm",
    "exception": "current_exception exception_ptr rethrow_exception",
    "filesystem": "filesystem",
    "fstream": "ifstream ofstream",
    "functional": "function greater_equal less multiplies negate not_fn",
    "future": "async future launch",
    "iterator": "back_inserter inserter istreambuf_iterator next prev",
    "limits": "numeric_limits",
    "map": "map multimap",
    "memory": "align make_shared make_unique shared_ptr unique_ptr",
    "mutex": "call_once lock_guard mutex once_flag recursive_mutex unique_lock",
    "new": "bad_alloc",
    "numbers": "numbers",
    "numeric": "accumulate exclusive_scan iota midpoint partial_sum reduce transform_reduce",
    "optional": "nullopt optional",
    "random": "minstd_rand mt19937_64 random_device",
    "set": "set",
    "span": "span",
    "sstream": "istringstream ostringstream",
    "stdexcept": "invalid_argument length_error runtime_error",
    "string": "getline stod stoi string to_string u32string",
    "string_view": "string_view string_view_literals u32string_view",
    "system_error": "errc error_code generic_category system_error",
    "thread": "this_thread thread",
    "tuple": "ignore tie tuple",
    "type_traits": "is_convertible_v",
    "unordered_map": "unordered_map",
    "unordered_set": "unordered_set",
    "utility": "exchange",
    "variant": "get_if holds_alternative variant",
    "vector": "vector",
    # Every container and stream has to bring these.
    "": """distance end erase erase_if exception forward get initializer_list ios is_same_v move
        pair ptrdiff_t size_t ssize streamoff streamsize swap""",
}
HEADER_OF = {f"std::{name}": header for header, names in NAMES.items() for name in names.split()}
OF_FMT = "format format_args format_string make_format_args print runtime string_view vformat"
HEADER_OF |= {f"fmt::{name}": "fmt/format.h" for name in OF_FMT.split()}
HEADER_OF["fmt::join"] = "fmt/ranges.h"
# Their own interfaces are written in terms of the others.
BRINGS = {
    "string": {"string_view"},
    "filesystem": {"system_error"},
    "fmt/ranges.h": {"fmt/format.h"},
}


@cache
def included_by(path):
    text = path.read_text()
    found = set(re.findall(r"^#include <(.+?)>", text, re.M))
    for name in re.findall(r'^#include ["<](.+?pp)[">]', text, re.M):
        for folder in (path.parent, *(ROOT / top for top in ("include", "src", "tests", "apps"))):
            if (folder / name).is_file():
                found |= included_by(folder / name)
                break
    return found.union(*(BRINGS.get(header, ()) for header in found))


def missing_from(path):
    """For each header that is missing, a name that needs it."""
    code = re.sub(r"//.*", "", path.read_text()).replace("std::ranges::", "std::")
    needed = {HEADER_OF.get(name, "?"): name for name in re.findall(r"\b(?:std|fmt)::\w+", code)}
    return {h: name for h, name in needed.items() if h and h not in included_by(path)}


def main(paths):
    faults = [
        f"{path}: {name} needs <{header}>" if header != "?" else f"{path}: add {name} to {__file__}"
        for path in paths
        for header, name in missing_from(Path(path)).items()
    ]
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
