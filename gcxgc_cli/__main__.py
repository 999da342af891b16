"""The `gcxgc` command."""

import os
import sys


def main() -> None:
    # Our matrices are small and --jobs uses the cores. One thread also makes sums repeatable.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from gcxgc_cli.cli.main import run

    sys.exit(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
