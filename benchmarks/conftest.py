"""Times rivals in turns within one run, and prints their ratios. Nothing here asserts a time."""

import time

import pytest

LINES = []


def record(line):
    LINES.append(line)
    print(line, flush=True)  # seen at once under pytest -s


@pytest.fixture
def side_by_side(benchmark, request):
    """Call with named functions, ours first; returns their results. The best round counts."""

    def run(rounds=3, **rivals):
        seconds = {name: [] for name in rivals}
        results = {}

        def one_round():
            for name, work in rivals.items():
                started = time.perf_counter()
                results[name] = work()
                seconds[name].append(time.perf_counter() - started)

        benchmark.pedantic(one_round, rounds=rounds)
        best = benchmark.extra_info["seconds"] = {
            name: min(times) for name, times in seconds.items()
        }
        first = next(iter(best.values()))
        parts = (f"{name} {value:.2f} s ({value / first:.2f}x)" for name, value in best.items())
        record(f"{request.node.name}: {', '.join(parts)}")
        return results

    return run


@pytest.fixture
def note(request):
    return lambda text: record(f"{request.node.name}: {text}")


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("side by side")
    for line in LINES:
        terminalreporter.line(line)
