"""A public set beside other methods: python -m benchmarks sets NAME

An installed copy runs the same as `tsc-vision benchmark NAME`, so the code is in the package.
"""

import sys

from tsc_vision import cli


def main() -> None:
    sys.exit(cli.main(["benchmark", *sys.argv[1:]]))
