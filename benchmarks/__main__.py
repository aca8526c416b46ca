"""Repeat a figure of docs/benchmarks.md. Speed is measured by `pytest benchmarks`."""

import argparse
import sys
from importlib import import_module

MEASURES = {  # each is a module here, with a function `main`
    "sets": "a public set of crops, tracks, photos or masks, beside other methods",
    "embeddings": "matrices, beside other clusterers",
    "tables": "tables with few columns, beside KMeans and HDBSCAN",
    "erasures": "matrices with gaps, beside KNNImputer",
    "reliability": "whether wrong groups carry a warning",
    "audit": "wrong labels and leaks in a picture set, beside cleanlab",
    "faces": "aligned faces: subsets, scratches and restoration",
    "photos": "people in photos",
    "albums": "hard albums of people who were left out, beside other clusterers",
    "motion": "rigid motions of given tracks",
    "video": "masks, objects and verdicts",
    "cues": "what each cue of the foreground model is worth",
    "steps": "what each step around that model is worth",
    "arena": "who is who among lab animals, beside a threshold script",
    "boxes": "boxes without video, beside other trackers",
    "tracking": "a video's boxes, beside other trackers",
    "events": "long footage, beside DVR-Scan",
    "outliers": "error among items of no group",
    "paper": "the paper's experiments",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"  {name:13}{purpose}" for name, purpose in MEASURES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("name", choices=MEASURES, metavar="NAME", help="one of those below")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="its own, if it has any")
    options = parser.parse_args()
    sys.argv = [f"{parser.prog} {options.name}", *options.arguments]
    import_module(f"benchmarks.{options.name}").main()


if __name__ == "__main__":
    main()
