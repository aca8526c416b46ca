"""`tsc-vision people`."""

import sys
from argparse import Namespace

from ..faces.gallery.corrections import Corrections
from ..io.store.models import read_stored
from ..progress import announce, counted
from ..workflows.faces.people import People, edit_people, find_people
from .console import plain_warnings

ESCAPED = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})


def _print(*cells: object) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    line = "\t".join(str(cell).translate(ESCAPED) for cell in cells)
    print(line.encode(encoding, "backslashreplace").decode(encoding))


def _change(people: People, flags: Namespace) -> str:
    """Returns what to tell the user once it is stored."""
    if flags.action == "name":
        people.name(flags.label, flags.name)
        return f"{flags.label} is now {flags.name or 'without a name'}"
    if flags.action == "merge":
        people.merge(flags.label, *flags.others)
        return f"all are now {flags.label}"
    if flags.action == "split":
        labels = people.split(flags.label, flags.n_clusters)
        return f"{flags.label} is now {', '.join(map(str, labels))}"
    if flags.action == "move":
        label = people.move(flags.items, flags.to)
        return f"moved to {'no group' if label < 0 else label}"
    if flags.action == "forget":
        people.forget(flags.label)
        return f"{flags.label} is forgotten; reports, sorted photos and copies of the model stay"
    if flags.action == "apply":
        return f"{counted(people.apply(flags.corrections), 'correction')} applied"
    gone = people.prune(dry_run=flags.dry_run, force=flags.force)
    for file in gone:
        _print(file)
    verb = "would be" if flags.dry_run else "were"
    return f"the faces of {counted(len(gone), 'missing file')} {verb} dropped"


def _find(flags: Namespace) -> None:
    with plain_warnings(flags):
        people = find_people(flags.model, flags.photo, flags.face_models)
    if not people:
        announce(f"no face was found in {flags.photo}")
    for number, person in enumerate(people, 1):
        who = f"face {number} of {len(people)}" if len(people) > 1 else "the person"
        if not person.files:
            announce(f"{who} is not known")
            continue
        title = f"{person.label} {person.name}".strip() if person.label >= 0 else "in no group"
        announce(f"{who} is {title}, and in {counted(len(person.files), 'stored photo')}")
        for file, correlation in person.files.items():
            _print(file, person.label, person.name, f"{correlation:.3f}")


def run(flags: Namespace) -> None:
    if flags.action == "find":
        _find(flags)
        return
    if flags.action == "list":  # needs no lock, and so works on a disk that is read-only
        for person in Corrections(read_stored(flags.model).gallery).list():
            _print(person.label, person.name, person.count)
        return
    with edit_people(flags.model, cache=getattr(flags, "cache", None)) as people:
        done = _change(people, flags)
    announce(done)
