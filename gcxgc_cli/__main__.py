"""The `gcxgc` command."""

import gc
import os
import sys


def main() -> None:
    # Our matrices are small and --jobs uses the cores. One thread also makes sums repeatable.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Most objects are made by imports and live to the end; collecting them is wasted time.
    gc.set_threshold(50_000, 20, 20)
    from gcxgc_cli.cli.main import run, signal_again

    sys.unraisablehook = signal_again
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    main()
