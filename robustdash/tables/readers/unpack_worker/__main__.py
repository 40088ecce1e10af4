"""The worker's entry point. It takes a pickled request on standard input, and answers on standard output."""

import contextlib
import pickle
import sys

from .arrow_files import feather, parquet
from .sizes import Message, TooLarge, TooManyLines
from .statistics_files import READERS, statistics_file
from .workbooks import workbook


def r_file(request: Message) -> Message:
    from . import r_files  # It imports rdata, which is slow to load.

    return r_files.r_file(request)


BY_FORMAT = {"parquet": parquet, "feather": feather, "r": r_file} | dict.fromkeys(READERS, statistics_file)


def limit_resources(memory: int) -> None:
    if sys.platform != "win32":
        import resource

        # A core dump would put the user's data on disk.
        for kind, limit in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, memory)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(kind, (limit, limit))


def answer_to(request: Message) -> Message:
    try:
        return BY_FORMAT.get(request["format"], workbook)(request)
    except TooLarge as error:
        return {"too_large": error.args}
    except TooManyLines as error:
        return {"too_many_lines": error.args}
    except BaseException as error:  # a panic in Rust is not an Exception
        return {"error": type(error).__name__, "detail": str(error)}


def main() -> None:
    request = pickle.load(sys.stdin.buffer)
    limit_resources(request["memory"])
    pickle.dump(answer_to(request), sys.stdout.buffer, protocol=5)


if __name__ == "__main__":
    main()
