"""`tsc-vision people`."""

import sys
from argparse import Namespace

from ..faces.gallery.corrections import Corrections
from ..io.store.models import read_stored
from ..progress import counted
from ..workflows.people import People, edit_people, find_people
from .console import plain_warnings, say

ESCAPED = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})


def _print(*cells: object) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    line = "\t".join(str(cell).translate(ESCAPED) for cell in cells)
    print(line.encode(encoding, "backslashreplace").decode(encoding))


def _change(people: People, options: Namespace) -> str:
    """Returns what to tell the user once it is stored."""
    if options.action == "name":
        people.name(options.label, options.name)
        return f"{options.label} is now {options.name or 'without a name'}"
    if options.action == "merge":
        people.merge(options.label, *options.others)
        return f"all are now {options.label}"
    if options.action == "split":
        labels = people.split(options.label, options.count)
        return f"{options.label} is now {', '.join(map(str, labels))}"
    if options.action == "move":
        label = people.move(options.items, options.to)
        return f"moved to {'no group' if label < 0 else label}"
    if options.action == "forget":
        people.forget(options.label)
        return f"{options.label} is forgotten; reports, sorted photos and copies of the model stay"
    if options.action == "apply":
        return f"{counted(people.apply(options.corrections), 'correction')} applied"
    gone = people.prune(dry_run=options.dry_run, force=options.force)
    for file in gone:
        _print(file)
    verb = "would be" if options.dry_run else "were"
    return f"the faces of {counted(len(gone), 'missing file')} {verb} dropped"


def _find(options: Namespace) -> None:
    with plain_warnings():
        people = find_people(options.model, options.photo, options.face_models)
    if not people:
        say(f"no face was found in {options.photo}")
    for number, person in enumerate(people, 1):
        who = f"face {number} of {len(people)}" if len(people) > 1 else "the person"
        if not person.files:
            say(f"{who} is not known")
            continue
        title = f"{person.label} {person.name}".strip() if person.label >= 0 else "in no group"
        say(f"{who} is {title}, and in {counted(len(person.files), 'stored photo')}")
        for file, correlation in person.files.items():
            _print(file, person.label, person.name, f"{correlation:.3f}")


def run(options: Namespace) -> None:
    if options.action == "find":
        _find(options)
        return
    if options.action == "list":  # needs no lock, and so works on a disk that is read-only
        for person in Corrections(read_stored(options.model).gallery).list():
            _print(person.label, person.name, person.count)
        return
    with edit_people(options.model, cache=getattr(options, "cache", None)) as people:
        done = _change(people, options)
    say(done)
