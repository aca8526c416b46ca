"""Accuracy on tracks and videos: python -m benchmarks.motion"""

from tsc_vision.evaluation.motion import (
    SETS,
    cases,
    loaded,
    matched_share,
    on_all_cores,
    rejected_shares,
    single_motions,
    video_cases,
    with_gaps,
)
from tsc_vision.evaluation.public import Measured, count_found, count_given


def _worst(found: Measured) -> str:
    worst = sorted(found.scores.items(), key=lambda entry: -entry[1])[:4]
    return ", ".join(f"{name} {error:.1%}" for name, error in worst)


def main() -> None:
    for name in (*SETS, "videos"):
        problems = (
            video_cases(seed) if name == "videos" else cases(loaded(name), seed)
            for seed in range(5)
        )
        runs = [on_all_cores(each, count_given) for each in problems]
        print(name, "by seed:", *(f"{run.mean:.2%}" for run in runs), "worst:", _worst(runs[0]))
    found = on_all_cores(video_cases(), count_found)
    print(
        f"videos, count not given: {found.mean:.2%}; matched {matched_share():.0%}; {_worst(found)}"
    )
    for name in SETS:
        found = on_all_cores(cases(loaded(name)), count_found)
        print(
            f"{name}: count right {found.count_right:.1%}, error {found.mean:.2%}; {_worst(found)}"
        )
    found = on_all_cores(cases(single_motions(loaded(SETS[0]))), count_found)
    print(f"single motions ({len(found.scores)}): one group in {found.count_right:.1%}")
    found = on_all_cores(cases(list(map(with_gaps, loaded(SETS[0])))), count_given)
    print(f"30% gaps: {found.mean:.2%}; {_worst(found)}")
    print("random walks: good tracks rejected {:.2%}, walks {:.2%}".format(*rejected_shares()))


if __name__ == "__main__":
    main()
